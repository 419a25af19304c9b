#include "harness.h"
#include "kernel/label.h"
#include "models/qnet/qnet.h"

TEST(stations_have_the_names_of_their_file)
{
    qnet q;
    hpsk_model model = qnet_model(&q);
    q.files.stations = SAMPLES "shop-stations.csv";
    q.files.routes = SAMPLES "shop-routes.csv";
    ck_assert_ptr_null(model.configure(&model, &(hpsk_settings){0}));
    assert_contains(label_of(&model, 0).text, "LP 0 \"intake\"");
    assert_contains(label_of(&model, 3).text, "LP 3 \"packing\"");
    qnet_free(&q);
}

TEST(generated_stations_count_from_1_as_in_the_output)
{
    qnet q;
    hpsk_model model = qnet_model(&q);
    q.generated = true;
    ck_assert_ptr_null(model.configure(&model, &(hpsk_settings){0}));
    assert_contains(label_of(&model, 1023).text, "LP 1023 \"1024\"");
    qnet_free(&q);
}
