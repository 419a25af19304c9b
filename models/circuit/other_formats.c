#include "other_formats.h"

#include "../common/formats.h"

/* A .bench file has no initial values, so `zero` rebuilds the flip-flops that start at 1. */
#define ABC(read) "`berkeley-abc -c '" read "; strash; zero; write_bench out.bench'`"
#define YOSYS \
    "`yosys -p 'synth -flatten -auto-top; async2sync; dffunmap; write_blif out.blif' FILE`"

static const text_format formats[] = {
    {".model|.inputs|.outputs|.names",
     "this is BLIF, not .bench; convert it with " ABC(
         "read_blif FILE") ", and add short_names after the reading if names have parentheses"},
    {"module |module\t|endmodule|`timescale",
     "this is Verilog, not .bench; convert it with " YOSYS " and then " ABC("read_blif out.blif")},
    {"library ieee|use ieee.|entity |architecture ",
     "this is VHDL, not .bench; make Verilog of it with `ghdl synth --out=verilog FILE -e ENTITY > "
     "out.v`, and give that file here to see the next step"},
    {"aig ", "this is AIGER, not .bench; convert it with " ABC("read_aiger FILE")},
    {"aag ",
     "this is ASCII AIGER, not .bench; convert it with `yosys -p 'read_aiger FILE; "
     "write_blif out.blif'` and then " ABC("read_blif out.blif") ", which may reorder the ports"},
    {".i |.ilb ", "this is a PLA file, not .bench; convert it with " ABC("read_pla FILE")},
    {"(edif ", "this is EDIF, not .bench; export the design as BLIF or Verilog, and give that file "
               "here to see the next step"},
    {0}};

const char *guess_netlist_format(const char *bytes)
{
    return guess_format(bytes, formats);
}
