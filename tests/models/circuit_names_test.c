#include "harness.h"
#include "kernel/label.h"
#include "models/circuit/circuit.h"

TEST(gates_have_the_names_of_their_signals)
{
    circuit c;
    hpsk_model model = circuit_model(&c);
    c.netlist_path = SAMPLES "counter.bench";
    c.random = true;
    c.vcd_path = "never written";
    ck_assert_ptr_null(model.configure(&model, &(hpsk_settings){0}));
    assert_contains(label_of(&model, 0).text, "LP 0 \"enable\"");
    assert_contains(label_of(&model, c.netlist.outputs[0]).text, "\"q2\"");
    for (hpsk_id id = 0; id < model.lps; id++) {
        label made = label_of(&model, id);
        ck_assert_int_eq(strchr(made.text, '"') != NULL, id < c.observer);
    }
    circuit_free(&c);
}
