#include "kernel/calls/exception.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    const void *virtual_table;
    const char *name;
} type_info;

typedef struct {
    const struct {
        void *destructors[2];
        const char *(*what)(const void *self);
    } * virtual_table;
} standard_exception;

/* All are NULL in a program without the C++ library. */
#define FROM_CXX(name) __asm__(name) __attribute__((weak))
void *begin_catch(struct _Unwind_Exception *thrown) FROM_CXX("__cxa_begin_catch");
void end_catch(void) FROM_CXX("__cxa_end_catch");
const type_info *current_type(void) FROM_CXX("__cxa_current_exception_type");
char *demangle(const char *name, char *room, size_t *size, int *status) FROM_CXX("__cxa_demangle");
bool class_catches(const type_info *base, const type_info *thrown, void **object, unsigned outer)
    FROM_CXX("_ZNK10__cxxabiv117__class_type_info10__do_catchEPKSt9type_infoPPvj");
extern const type_info standard_exception_type FROM_CXX("_ZTISt9exception");

void exception_consume(struct _Unwind_Exception *thrown, char *text, size_t size)
{
    if (!begin_catch || !end_catch) {
        (void)snprintf(text, size, "an exception was not caught");
        _Unwind_DeleteException(thrown);
        return;
    }
    begin_catch(thrown);
    const type_info *type = current_type ? current_type() : NULL;
    const char *mangled = type ? type->name + (type->name[0] == '*') : "an unknown type";
    char *name = type && demangle ? demangle(mangled, NULL, NULL, NULL) : NULL;

    /* The object follows its header, unless it was thrown again from an exception_ptr. */
    void *object = thrown->exception_class & 0xff ? NULL : thrown + 1;
    const char *what = NULL;
    if (type && object && class_catches && &standard_exception_type &&
        class_catches(&standard_exception_type, type, &object, 1))
        what = ((const standard_exception *)object)->virtual_table->what(object);
    (void)snprintf(text, size, "an exception of %s%s was not caught%s%s", type ? "type " : "",
                   name ? name : mangled, what ? ": " : "", what ? what : "");
    free(name);
    end_catch();
}
