"""Mutants of families, and of LPs born near a home. They are written as in mutations.py."""
MUTATIONS = {}

MUTATIONS["families_test"] = {
    "families: keep one of nearly all the LPs":
        ("kernel/families.c", "MAX(c->members / (double)model->lps, c->traffic / traffic)",
         "c->traffic / traffic"),
    "families: keep one of nearly all the traffic":
        ("kernel/families.c", "MAX(c->members / (double)model->lps, c->traffic / traffic)",
         "c->members / (double)model->lps + 0 * traffic"),
    "families: override a released model's place": ("kernel/families.c", "c->divided ||", ""),
    "families: break up one that LPs are born into":
        ("kernel/families.c", "(needed || break_up", "(break_up"),
    "families: count their inner links in the one horizon":
        ("kernel/links.c", "if (!is_within_family(table, link))", ""),
    "families: keep the old routes after a migration":
        ("kernel/world.c", "derive_routes(&w->directory);", ""),
    "families: give strangers the near lookahead":
        ("kernel/world.c", "related ? w->near_lookahead : INFINITY",
         "w->near_lookahead + 0 * related"),
    "families: leave the near lookahead out of that between LPs":
        ("kernel/world.c", "MIN(w->lookahead, w->near_lookahead)", "w->lookahead"),
    "families: leave the creator out of an id":
        ("kernel/near.c", "<< bits | creator)", "<< bits)"),
    "families: move their members apart in a scattered world":
        ("kernel/world.c", "id < CREATED_ID ? family_of(&w->families, id) : id", "id")}
