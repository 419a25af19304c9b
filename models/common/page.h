/* A page that a model writes round its data, which takes the place of the line "@DATA@". */
#ifndef HPSK_MODELS_PAGE_H
#define HPSK_MODELS_PAGE_H

#include <hpsk.h>
#include <string.h>

#define DATA_MARK "@DATA@\n"

static inline void page_begin(hpsk_lp *lp, unsigned stream, const unsigned char *page)
{
    const char *text = (const char *)page;
    hpsk_fwrite(lp, stream, text, (size_t)(strstr(text, DATA_MARK) - text));
}

static inline void page_end(hpsk_lp *lp, unsigned stream, const unsigned char *page)
{
    hpsk_fprintf(lp, stream, "%s", strstr((const char *)page, DATA_MARK) + strlen(DATA_MARK));
}

#endif
