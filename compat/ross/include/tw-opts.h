/* A ROSS model's command-line options. */
#ifndef HPSK_ROSS_OPTS_H
#define HPSK_ROSS_OPTS_H

#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum tw_opttype {
    TWOPTTYPE_END,
    TWOPTTYPE_GROUP,
    TWOPTTYPE_ULONG,
    TWOPTTYPE_ULONGLONG,
    TWOPTTYPE_UINT,
    TWOPTTYPE_STIME,
    TWOPTTYPE_DOUBLE,
    TWOPTTYPE_CHAR,
    TWOPTTYPE_FLAG,
    TWOPTTYPE_ARGSFILE,
    TWOPTTYPE_SHOWHELP,
    TWOPTTYPE_HPSK_TEXT /* the layer's own: a pointer, to a copy of any length */
} tw_opttype;

typedef struct tw_optdef {
    tw_opttype type;
    const char *name;
    const char *help;
    void *value;
} tw_optdef;

/* clang-format off */
#define HPSK_ROSS_OPTION(type, name, variable, help) {TWOPTTYPE_##type, name, help, &(variable)}
#define TWOPT_GROUP(title) {TWOPTTYPE_GROUP, NULL, title, NULL}
#define TWOPT_END() {TWOPTTYPE_END, NULL, NULL, NULL}
/* clang-format on */
#define TWOPT_UINT(name, variable, help) HPSK_ROSS_OPTION(UINT, name, variable, help)
#define TWOPT_ULONG(name, variable, help) HPSK_ROSS_OPTION(ULONG, name, variable, help)
#define TWOPT_ULONGLONG(name, variable, help) HPSK_ROSS_OPTION(ULONGLONG, name, variable, help)
#define TWOPT_STIME(name, variable, help) HPSK_ROSS_OPTION(STIME, name, variable, help)
#define TWOPT_DOUBLE(name, variable, help) HPSK_ROSS_OPTION(DOUBLE, name, variable, help)
#define TWOPT_CHAR(name, variable, help) HPSK_ROSS_OPTION(CHAR, name, variable, help)
#define TWOPT_FLAG(name, variable, help) HPSK_ROSS_OPTION(FLAG, name, variable, help)
#define TWOPT_ARGSFILE(name, variable, help) HPSK_ROSS_OPTION(ARGSFILE, name, variable, help)

/* Before tw_init. The array ends with TWOPT_END(), and must outlive the program's use of ROSS. */
void tw_opt_add(const tw_optdef *options);

/* Takes the options from the front of the command line. tw_init calls it. */
void tw_opt_parse(int *argc, char ***argv);

/* Lists every option with its value. */
void tw_opt_settings(FILE *file);

#ifdef __cplusplus
}
#endif
#endif
