#include "harness.h"
#include "kernel/label.h"
#include "models/airtraffic/airtraffic.h"

TEST(sectors_and_desks_have_names)
{
    airtraffic a;
    hpsk_model model = airtraffic_model(&a);
    ck_assert_ptr_null(model.configure(&model, &(hpsk_settings){0}));
    assert_contains(label_of(&model, a.side + 2).text, "\"column 2, row 1\"");
    assert_contains(label_of(&model, first_desk(&a) + 2).text, "\"F3\"");
    assert_contains(label_of(&model, model.lps - 1).text, "\"added flights\"");
    airtraffic_free(&a);
}
