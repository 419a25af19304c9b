/* hpsk.hpp catches what a handler throws, and by then the frames that threw it are gone. */
#include "kernel/context.h"
#include "kernel/debugger.h"

#include <unwind.h>

static _Thread_local const context *watched;

/* The unwinder asks this while it searches for a `catch`, before any frame is gone, and only if the
 * handler has none of its own. */
__attribute__((used)) _Unwind_Reason_Code throw_personality(int version, _Unwind_Action actions,
                                                            _Unwind_Exception_Class kind,
                                                            struct _Unwind_Exception *thrown,
                                                            struct _Unwind_Context *frame)
{
    (void)version, (void)kind, (void)thrown, (void)frame;
    if (actions & _UA_SEARCH_PHASE && watched)
        context_stop_debugger(watched);
    watched = NULL;
    return _URC_CONTINUE_UNWIND;
}

static void watch_throws(hpsk_lp *lp, void (*body)(void *), void *data)
{
    const context *outer = watched;
    watched = lp;
    body(data);
    watched = outer;
#ifdef __GCC_HAVE_DWARF2_CFI_ASM
    __asm__ volatile(".cfi_personality 0x1b, throw_personality"); /* 4 bytes, relative */
#endif
}

hpsk_watched_call *hpsk_throw_watcher(void)
{
    return debugger_is_attached() ? watch_throws : NULL;
}
