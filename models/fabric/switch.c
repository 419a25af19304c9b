#include "switch.h"

#include "writing.h"

void switch_start(hpsk_lp *lp, switch_core *core)
{
    const fabric *f = hpsk_data(lp);
    core->site = site_of(&f->topology, (uint32_t)hpsk_self(lp));
    core->salt = hpsk_random_bits(lp);
}

void switch_finish(hpsk_lp *lp, switch_core *core, switch_books *books)
{
    const fabric *f = hpsk_data(lp);
    hpsk_report_count(lp, "marks", books->marks);
    hpsk_report_count(lp, "trims", books->trims);
    hpsk_report_count(lp, "drops", books->drops);
    hpsk_report_count(lp, "pauses", books->pauses);
    if (f->page_path) {
        load_meter meter = core->meter;
        load_history history = books->history;
        load_advance(&meter, &history, hpsk_now(lp));
        write_load(lp, core->site.level, &history);
    }
    if (hpsk_self(lp) == f->topology.nodes - 1)
        write_footer(lp);
}
