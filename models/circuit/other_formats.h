/* The netlist formats that are not .bench, and how to convert each. */
#ifndef HPSK_MODELS_OTHER_FORMATS_H
#define HPSK_MODELS_OTHER_FORMATS_H

/* A guess, as by guess_format, from a text that no reader has split yet. */
const char *guess_netlist_format(const char *bytes);

#endif
