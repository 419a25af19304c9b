"""hpsk-circuit against plain evaluation, and on files as people save them."""
import functools
import random
import re
import shutil
import unittest

from programs import DATA, MODES, SAMPLES, ProgramTest, execute, main, needs_data, run

COUNTER = (SAMPLES / "counter.bench").read_text()
VECTORS = (SAMPLES / "counter.vectors").read_text()
COUNTS = "".join(f"{count:03b}\n" for count in [0, 1, 2, 2, 3, 4, 5, 0, 1])
LOGIC = {"AND": all, "OR": any, "XOR": lambda bits: sum(bits) % 2, "BUF": all, "BUFF": all,
         "NAND": lambda bits: not all(bits), "NOR": lambda bits: not any(bits),
         "XNOR": lambda bits: not sum(bits) % 2, "NOT": lambda bits: not any(bits)}
BLIF = """.model m
.inputs a b
.outputs y q one
.latch d q 1
.names a b q d
1-0 1
01- 1
.names a q y
10 1
.names one
1
.end
"""


def logic(kind, bits):
    if kind in LOGIC:
        return LOGIC[kind](bits)
    return int(kind[4:], 16) >> sum(bit << pin for pin, bit in enumerate(bits)) & 1


def random_circuit(dice, luts=False):
    """A netlist in no order, vectors, and the outputs by plain recursion."""
    inputs, flops = [f"i{n}" for n in range(5)], [f"f{n}" for n in range(6)]
    gates = {}
    for number in range(90):
        kind = dice.choice(list(LOGIC))
        fan_in = 1 if kind in ["BUF", "BUFF", "NOT"] else dice.choice([1, 2, 2, 3, 9])
        if luts and number % 3:
            fan_in = dice.choice([1, 2, 3, 4, 6, 9])
            kind = f"LUT {dice.getrandbits(2**fan_in):#x} "
        gates[f"g{number}"] = kind, dice.choices(inputs + flops + list(gates), k=fan_in)
    nets = inputs + flops + list(gates)
    feeds = {flop: dice.choice(nets) for flop in flops}
    outputs = dice.choices(nets, k=300)
    lines = [f"{net} = {kind}({', '.join(pins)})" for net, (kind, pins) in gates.items()]
    lines += [f"{flop} = DFF({net})" for flop, net in feeds.items()]
    dice.shuffle(lines)
    lines += [f"OUTPUT({net})" for net in outputs] + [f"INPUT({net})" for net in inputs]

    vectors = [[dice.randrange(2) for _ in inputs] for _ in range(25)]
    held, expected = dict.fromkeys(flops, 0), ""
    for vector in vectors:
        @functools.cache
        def value(net):
            if net in gates:
                return int(logic(gates[net][0], [value(pin) for pin in gates[net][1]]))
            return held[net] if net in held else vector[inputs.index(net)]
        expected += "".join(str(value(net)) for net in outputs) + "\n"
        held = {flop: value(net) for flop, net in feeds.items()}
    return "\n".join(lines), "\n".join("".join(map(str, bits)) for bits in vectors), expected


class Circuit(ProgramTest):
    def files(self, netlist=COUNTER, vectors=VECTORS):
        return [self.write("c.bench", netlist), "--vectors", self.write("c.vectors", vectors)]

    def output(self, *flags):
        done = run("circuit", *flags, "--quiet --output -")
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def test_random_circuits_in_every_mode(self):
        for seed in range(16):
            netlist, vectors, expected = random_circuit(random.Random(seed))
            flags = (f"--sync {MODES[seed % 4]} --threads {1 + seed // 4} "
                     f"--gate-delays {'by-gate' if seed % 3 else 'unit'}")
            self.assertEqual(self.output(*self.files(netlist, vectors), flags), expected, seed)

    def test_random_luts_in_every_mode(self):
        for seed in range(8):
            netlist, vectors, expected = random_circuit(random.Random(seed), luts=True)
            flags = (f"--sync {MODES[seed % 4]} --threads {1 + seed // 3} "
                     f"--gate-delays {'by-gate' if seed % 3 else 'unit'}")
            self.assertEqual(self.output(*self.files(netlist, vectors), flags), expected, seed)

    def test_constants(self):
        netlist = ("z = gnd\nINPUT(a)\nOUTPUT(z, one, y, q)\none = VDD\ny = AND(a, vdd)\n"
                   "q = DFFRSE( one, gnd, gnd, gnd, gnd )\n")
        self.assertEqual(self.output(*self.files(netlist, "0\n1\n")), "0100\n0111\n")
        self.assertEqual(self.output(*self.files("INPUT(vdd)\nOUTPUT(vdd)\n", "0\n")), "0\n")

    def test_the_sample_adder_adds(self):
        vectors = "".join(f"{29 >> bit & 1}{23 >> bit & 1}\n" for bit in range(6))
        bits = self.output(*self.files((SAMPLES / "adder.bench").read_text(), vectors)).split()
        self.assertEqual(int("".join(reversed(bits)), 2), 29 + 23)

    @unittest.skipUnless(shutil.which("berkeley-abc"), "ABC is not installed")
    def test_the_advice_converts_blif_with_its_initial_values(self):
        advice = run("circuit", *self.files(BLIF)).stderr
        script = re.search(r"`berkeley-abc -c '(.*)'`", advice)[1]
        execute(["berkeley-abc", "-c", script.replace("FILE", "c.bench")], cwd=self.scratch)
        dice = random.Random(1)
        vectors, expected, q = "", "", 1
        for a, b in [(dice.randrange(2), dice.randrange(2)) for _ in range(30)]:
            vectors += f"{a}{b}\n"
            expected += f"{a & ~q}{q}1\n"
            q = a & ~q | ~a & b
        self.assertEqual(self.output(self.scratch / "out.bench", "--vectors",
                                     self.write("v", vectors)), expected)

    def test_other_formats_are_named(self):
        for netlist, *advice in [
                (BLIF, "BLIF", "read_blif"),
                ("/* a gate */\nmodule m(a, y);\ninput a;\nnot(y, a);\nendmodule\n", "Verilog"),
                ("-- f(x) = x\nLIBRARY ieee;\nentity m is\n", "VHDL", "ghdl"),
                ("aag 3 2 0 1 1\n2\n4\n6\n6 2 4\n", "ASCII AIGER"),
                (b"aig 3 2 0 1 1\n6\n\x02\x02", "AIGER", "read_aiger"),
                (b"\x1f\x8b\x08\x00", "gzip")]:
            self.assert_refused(run("circuit", *self.files(netlist)), 2, *advice)
        self.assertEqual(self.output(*self.files("Module 3: a counter\n" + COUNTER)), COUNTS)

    @needs_data
    def test_data_the_benchmark_circuits(self):
        netlists = sorted((DATA / "circuits").glob("*.bench"))
        self.assertTrue(netlists)
        for path in netlists:
            self.assertEqual(self.output(path, "--vectors", path.with_suffix(".vectors")),
                             path.with_suffix(".expected").read_text(), path.name)

    @needs_data
    def test_data_c6288_multiplies(self):
        dice = random.Random(1)
        pairs = [(65535, 65535)] + [(dice.getrandbits(16), dice.getrandbits(16)) for _ in range(20)]
        vectors = self.write("v", "\n".join(f"{b:016b}{a:016b}"[::-1] for a, b in pairs))
        lines = self.output(DATA / "circuits" / "c6288.bench", "--vectors", vectors).split()
        products = [int((line[:30] + line[31] + line[30])[::-1], 2) for line in lines]
        self.assertEqual(products, [a * b for a, b in pairs])

    def test_a_long_chain_needs_no_deep_stack(self):
        chain = "".join(f"n{n + 1} = NOT(n{n})\n" for n in reversed(range(100001)))
        flags = self.files("INPUT(n0)\nOUTPUT(n100001)\n" + chain, "0\n1\n")
        self.assertEqual(self.output(*flags, "--threads 1"), "1\n0\n")

    def waves(self, flags):
        path = self.scratch / "waves.vcd"
        self.assertEqual(self.output(*self.files(), flags, "--vcd", path), COUNTS)
        return path

    def assert_counts(self, dump):
        codes = {name: code for code, name in re.findall(r"\$var wire 1 (\S+) (\S+)", dump)}
        period = self.summary("circuit", *self.files())["results"]["ticks_per_vector"]
        values, lines = {}, []
        for word in dump.split("$enddefinitions")[1].split():
            while word[0] == "#" and int(word[1:]) >= period * (len(lines) + 1):
                lines.append("".join(values[codes[name]] for name in ["q2", "q1", "q0"]) + "\n")
            if word[0] in "01":
                values[word[1:]] = word[0]
        self.assertEqual("".join(lines), COUNTS)

    def test_waves_match_the_outputs_on_any_layout(self):
        dump = self.waves("--sync sequential").read_text()
        self.assert_counts(dump)
        self.assertEqual(self.waves("--sync optimistic --threads 3").read_text(), dump)

    @unittest.skipUnless(shutil.which("vcd2fst"), "GTKWave is not installed")
    def test_gtkwave_reads_the_waves(self):
        packed = str(self.scratch / "waves.fst")
        self.assertEqual(execute(["vcd2fst", str(self.waves("")), packed]).returncode, 0)
        self.assert_counts(execute(["fst2vcd", packed]).stdout)

    def test_other_spellings_give_the_same_result(self):
        for netlist, vectors in [
                (COUNTER.lower().replace(" ", ""), VECTORS.replace("1", "1 ").replace("0", "0 ")),
                ("\ufeff" + COUNTER.replace("\n", "\r\n"), VECTORS.encode("utf-16")),
                (COUNTER.replace("(", " (\t").encode("utf-16"), "\n" + VECTORS.replace("\n", "\r")),
                ("A counter (draft)\n" + COUNTER, "Test 1, March 2026\n" + VECTORS),
                (COUNTER.replace(")", "); # ok"), "enable;clear\n" + "\n".join(
                    ";".join(f'"{bit}"' for bit in line) for line in VECTORS.split()))]:
            self.assertEqual(self.output(*self.files(netlist, vectors)), COUNTS)

    def test_faults_are_named_with_file_and_line(self):
        for netlist, vectors, complaint in [
                (COUNTER.replace("NOT(clear)", "NOT(reset)"), VECTORS,
                 "c.bench:11: net 'reset' is used but never defined"),
                (COUNTER + "keep = BUF(q0)", VECTORS, "c.bench:20: net 'keep' is defined twice"),
                (COUNTER.replace("NOT", "MUX"), VECTORS, "c.bench:11: unknown gate 'MUX'"),
                (COUNTER.replace("NOT(clear)", "NOT(d0)"), VECTORS,
                 "combinational loop: d0 -> keep -> d0"),
                (COUNTER.replace("NOT(clear)", "NOT(clear, q0)"), VECTORS, "takes one input"),
                (COUNTER.replace("NOT(clear)", "NOT(clear"), VECTORS, "c.bench:11: expected"),
                (COUNTER.replace("INPUT(enable)", "INPT(enable)"), VECTORS, "c.bench:2: expected"),
                (COUNTER.replace("NOT", "LUT 0x4"), VECTORS, "c.bench:11: the truth table"),
                (COUNTER.replace("NOT", "LUT 12"), VECTORS, "such as 0x8, not '12'"),
                (COUNTER.replace("NOT(", "LUT 0x1(" + "q0," * 16), VECTORS, "limit of 16"),
                (COUNTER.replace("DFF(d0", "DFFRSE(d0, clear, gnd, gnd, gnd"), VECTORS,
                 "last four pins, not 'clear'"),
                ("INPUT(a)", "1", "no OUTPUT"),
                (COUNTER, "10\n101\n", "c.vectors:2: the vector has 3 bits"),
                (COUNTER, "1x\n10\n", "c.vectors:1: a vector holds only"),
                (COUNTER, "clear,enable\n1,0\n", "INPUT order"),
                (COUNTER, "", "no vectors")]:
            with self.subTest(complaint):
                self.assert_refused(run("circuit", *self.files(netlist, vectors)), 2, complaint)

    def test_random_vectors_follow_the_seed(self):
        flags = [SAMPLES / "counter.bench", "--random-vectors 40 --seed"]
        self.assertEqual(len(self.output(*flags, 1).split()), 40)
        self.assertNotEqual(self.output(*flags, 1), self.output(*flags, 2))


if __name__ == "__main__":
    main()
