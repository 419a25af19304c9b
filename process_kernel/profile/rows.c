#include "process_kernel/profile/rows.h"

void row_add(json_t *sum, json_t *more)
{
    for (void *at = json_object_iter(more); at; at = json_object_iter_next(more, at)) {
        json_t *part = json_object_iter_value(at);
        json_t *total = json_object_get(sum, json_object_iter_key(at));
        if (!total)
            json_object_set_new(sum, json_object_iter_key(at), json_deep_copy(part));
        else if (json_is_integer(total))
            json_integer_set(total, json_integer_value(total) + json_integer_value(part));
        else if (json_is_real(total))
            json_real_set(total, json_real_value(total) + json_real_value(part));
    }
}

void ranking_add(ranking *r, json_t *row)
{
    double value = row_number(row, r->key);
    size_t place = json_array_size(r->rows);
    while (place > 0 && row_number(json_array_get(r->rows, place - 1), r->key) < value)
        place--;
    json_array_insert_new(r->rows, place, row);
    json_array_remove(r->rows, r->most);
    r->floor = row_number(json_array_get(r->rows, r->most - 1), r->key);
}
