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

label label_of(const hpsk_model *model, hpsk_id id)
{
    char name[LONGEST_NAME + 2] = "";
    if (model->name_of && id < model->lps)
        model->name_of(id, name, sizeof name, model->data);
    tidy(name);
    label made;
    (void)snprintf(made.text, sizeof made.text, "LP %" PRIu64 "%s%s%s", id, name[0] ? " \"" : "",
                   name, name[0] ? "\"" : "");
    return made;
}
