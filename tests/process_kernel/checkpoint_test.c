/* Saving at seeded random points, and restoring on other layouts. */
#include "harness.h"
#include "kernel/random.h"
#include "models/phold/phold.h"
#include "random_model.h"

#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define STAGES 4

static char path[64];

static void choose_path(void)
{
    (void)snprintf(path, sizeof path, "/tmp/hpsk-test-%d.checkpoint", (int)getpid());
}

static hpsk_settings any_layout(random_stream *dice)
{
    int number = (int)(random_next(dice) % (uint64_t)(layout_count() + 2));
    hpsk_settings settings =
        number < layout_count() ? layout(number) : (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL};
    settings.balance = random_next(dice) % 4 == 0 ? HPSK_BALANCE_RESTLESS : HPSK_BALANCE_ON;
    settings.verify = random_next(dice) % 8 == 0;
    return settings;
}

/* Each stage is a new simulation, whose output goes on from the last one's. */
static run_result run_broken(const hpsk_model *model, uint64_t seed, double end)
{
    random_stream dice = random_seeded(seed, 1);
    run_result result = {0};
    for (int stage = 1;; stage++) {
        run_result before = result;
        hpsk_settings settings = any_layout(&dice);
        settings.restore = stage > 1 ? path : NULL;
        hpsk_simulation *sim = run_begin(model, settings, &result);
        ck_assert_str_eq(hpsk_error(sim), "");
        if (stage > 1)
            result = before;
        double until =
            stage == STAGES ? end : end * (stage - unit_interval(random_next(&dice))) / STAGES;
        if (hpsk_run(sim, until) != HPSK_OK || stage == STAGES ||
            hpsk_summarise(sim)->end_reason == HPSK_END_STOPPED) {
            run_end(sim, &result);
            unlink(path);
            return result;
        }
        ck_assert_int_eq(hpsk_save(sim, path), HPSK_OK);
        hpsk_destroy(sim);
    }
}

SEEDED_TESTS(random_models_end_as_if_unbroken, 5)
{
    choose_path();
    for (uint64_t number = 500 + 12 * (uint64_t)_i, last = number + 12; number < last; number++) {
        random_model parameters;
        hpsk_model model = number % 3 == 1 ? random_model_make_rich(&parameters, number)
                                           : random_model_make(&parameters, number, 0);
        parameters.many = number % 4 == 2;
        run_result expected =
            run_model(&model, (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL}, RANDOM_MODEL_END);
        parameters.jitter = 200;
        run_result actual = run_broken(&model, number, RANDOM_MODEL_END);
        assert_same(&expected, &actual, "restored random model");
    }
}

TEST(lps_born_near_a_home_end_as_if_unbroken)
{
    choose_path();
    int with_births = 0;
    for (uint64_t number = 600; number < 616; number++) {
        random_model parameters;
        hpsk_model model = random_model_make_near(&parameters, number);
        run_result expected =
            run_model(&model, (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL}, RANDOM_MODEL_END);
        run_result actual = run_broken(&model, number, RANDOM_MODEL_END);
        assert_same(&expected, &actual, "restored random model");
        with_births += strstr(actual.results, "born_near") != NULL;
    }
    ck_assert_int_gt(with_births, 8);
}

static hpsk_model tiny_phold(phold *p)
{
    hpsk_model model = phold_model(p);
    p->lps = 3;
    model.configure(&model, NULL);
    return model;
}

TEST(a_model_without_pointers_restores_beside_its_original)
{
    choose_path();
    phold p;
    hpsk_model model = tiny_phold(&p);
    run_result original;
    hpsk_simulation *sim = run_begin(&model, (hpsk_settings){.threads = 4}, &original);
    hpsk_run(sim, 10);
    ck_assert_int_eq(hpsk_save(sim, "/no/such/folder/file"), HPSK_NOT_SAVED);
    ck_assert_int_eq(hpsk_save(sim, path), HPSK_OK);
    run_result copy = run_model(&model, (hpsk_settings){.threads = 8, .restore = path}, 20);
    hpsk_run(sim, 20);
    run_end(sim, &original);
    assert_same(&original, &copy, "copy");
    unlink(path);
}

static void write_file(const char *bytes, size_t size)
{
    FILE *file = fopen(path, "we");
    ck_assert(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
}

static void assert_refused(const hpsk_model *model, const char *complaint)
{
    run_result result = run_model(model, (hpsk_settings){.threads = 1, .restore = path}, 20);
    ck_assert_int_eq(result.status, HPSK_INVALID);
    assert_contains(result.error, complaint);
}

BULKY_TESTS(every_cut_and_every_flipped_bit_is_noticed, 1)
{
    choose_path();
    phold p;
    hpsk_model model = tiny_phold(&p);
    hpsk_simulation *sim;
    hpsk_create(&model, &(hpsk_settings){.threads = 2}, &sim);
    hpsk_save(sim, path);
    hpsk_destroy(sim);
    static char bytes[1 << 14];
    FILE *file = fopen(path, "re");
    ck_assert_ptr_nonnull(file);
    size_t size = fread(bytes, 1, sizeof bytes, file);
    ck_assert(feof(file) && fclose(file) == 0);
    for (size_t at = 0; at<size; at += at> 300 && at < 4300 ? 97 : 3) {
        write_file(bytes, at);
        assert_refused(&model, "truncated");
        bytes[at] = (char)(bytes[at] ^ 1 << at % 7);
        write_file(bytes, size);
        assert_refused(&model, at < 8 ? "not an hpsk checkpoint" : "damaged");
        bytes[at] = (char)(bytes[at] ^ 1 << at % 7);
    }
    unlink(path);
}

static off_t byte_to_spoil = -1;

/* Stands in for the C library's, as a file system that reports success but loses a byte. */
int fsync(int fd)
{
    if (byte_to_spoil >= 0 && pwrite(fd, "\xa5", 1, byte_to_spoil) == 1)
        byte_to_spoil = -1;
    return (int)syscall(SYS_fsync, fd);
}

TEST(a_file_that_does_not_read_back_replaces_nothing)
{
    choose_path();
    phold p;
    hpsk_model model = tiny_phold(&p);
    hpsk_simulation *sim;
    hpsk_create(&model, &(hpsk_settings){.threads = 2}, &sim);
    ck_assert_int_eq(hpsk_save(sim, path), HPSK_OK);
    struct stat facts;
    ck_assert_int_eq(stat(path, &facts), 0);
    const off_t places[] = {0, 8, 16, 1000, facts.st_size - 1, facts.st_size};
    for (int i = 0; i < LENGTH(places); i++) {
        byte_to_spoil = places[i];
        ck_assert_int_eq(hpsk_save(sim, path), HPSK_NOT_SAVED);
        assert_contains(hpsk_error(sim), "reading it back");
    }
    hpsk_destroy(sim);
    ck_assert_int_eq(run_model(&model, (hpsk_settings){.restore = path}, 5).status, HPSK_OK);
    unlink(path);
}

/* A conservative LP that keeps a count outside its state, and a pointer to its own state in it. */
static void count_outside(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)e;
    *(void **)state = state;
    ((int *)hpsk_data(lp))[hpsk_self(lp)]++;
    hpsk_send(lp, hpsk_self(lp), 1, 0, NULL, 0);
}

static void save_count(hpsk_lp *lp, const void *state)
{
    (void)state;
    hpsk_printf(lp, "%d%c", ((const int *)hpsk_data(lp))[hpsk_self(lp)], '\0');
}

static void load_count(hpsk_lp *lp, void *state, const void *data, size_t size)
{
    if (size == 0 || (*(void **)state && *(void **)state != state))
        hpsk_fail(lp, "the state has moved");
    ((int *)hpsk_data(lp))[hpsk_self(lp)] = (int)strtol(data, NULL, 10);
}

TEST(hooks_carry_what_an_lp_keeps_outside)
{
    choose_path();
    int counts[3] = {0};
    hpsk_lp_type type = {.state_size = 8,
                         .conservative = true,
                         .event = count_outside,
                         .save = save_count,
                         .load = load_count};
    hpsk_model model = {.lps = 3, .type = &type, .data = counts};
    hpsk_simulation *sim;
    hpsk_create(&model, &(hpsk_settings){.threads = 2}, &sim);
    hpsk_inject(sim, &(hpsk_message){.to = 2});
    hpsk_run(sim, 12);
    ck_assert_int_eq(hpsk_save(sim, path), HPSK_OK);
    assert_refused(&model, "addresses are not free");
    hpsk_destroy(sim);

    counts[2] = -99;
    run_result result = run_model(&model, (hpsk_settings){.threads = 3, .restore = path}, 20);
    ck_assert_str_eq(result.error, "");
    ck_assert_str_eq(result.output, "");
    ck_assert_int_eq(counts[2], 20);
    type.state_size = 16;
    assert_refused(&model, "with 8 bytes of state");
    unlink(path);
}
