#include "kernel/label.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define LONGEST_NAME 63

/* Keeps a message on one line, and cuts a long name between two characters of UTF-8. */
static void tidy(char *name)
{
    size_t length = strnlen(name, LONGEST_NAME + 1);
    if (length > LONGEST_NAME)
        for (length--; length > 0 && (name[length] & 0xc0) == 0x80;)
            length--;
    name[length] = '\0';
    for (size_t i = 0; i < length; i++)
        if ((unsigned char)name[i] < ' ')
            name[i] = ' ';
}

static label label_from(const char *name)
{
    label made;
    *(char *)mempcpy(made.text, name, strnlen(name, LONGEST_NAME + 1)) = '\0';
    tidy(made.text);
    return made;
}

label name_of_lp(const hpsk_model *model, hpsk_id id)
{
    label made = {""};
    if (model->name_of && id < model->lps)
        model->name_of(id, made.text, LONGEST_NAME + 2, model->data);
    tidy(made.text);
    return made;
}

label name_of_type(const hpsk_model *model, unsigned type)
{
    const char *name = model->type[type].name;
    label made = name ? label_from(name) : (label){""};
    bool shared = false;
    for (size_t i = 0; name && i < model->type_count; i++)
        shared |= i != type && model->type[i].name && strcmp(model->type[i].name, name) == 0;
    size_t length = strlen(made.text);
    if (length == 0 || shared)
        (void)snprintf(made.text + length, sizeof made.text - length,
                       length > 0 ? " (type %u)" : "type %u", type);
    return made;
}

label label_of(const hpsk_model *model, hpsk_id id)
{
    label named = name_of_lp(model, id);
    const char *name = named.text;
    label made;
    (void)snprintf(made.text, sizeof made.text, "LP %" PRIu64 "%s%.63s%s", id, name[0] ? " \"" : "",
                   name, name[0] ? "\"" : "");
    return made;
}

label label_of_doing(const hpsk_lp_type *type, const void *state)
{
    label made = {""};
    if (type->doing)
        type->doing(state, made.text, LONGEST_NAME + 2);
    tidy(made.text);
    if (made.text[0])
        memcpy(made.text + strlen(made.text), ": ", sizeof ": ");
    return made;
}
