// Registers the one function of the Rust library with R.

#include <stdint.h>

#include <R_ext/Rdynload.h>
#include <Rinternals.h>

SEXP savvy_native__ffi(SEXP task, SEXP arguments);

// R leaves a function by a long jump, which must not cross Rust's frames. So savvy returns instead, and marks a
// failure by the lowest bit of the pointer. That then leads to a message, or to a jump that R had begun.
static SEXP native(SEXP task, SEXP arguments) {
    const uintptr_t failed = 1;
    uintptr_t result = (uintptr_t)savvy_native__ffi(task, arguments);
    SEXP value = (SEXP)(result & ~failed);
    if ((result & failed) && TYPEOF(value) == CHARSXP) {
        Rf_errorcall(R_NilValue, "%s", CHAR(value));
    }
    if (result & failed) {
        R_ContinueUnwind(value);
    }
    return value;
}

static const R_CallMethodDef methods[] = {{"native", (DL_FUNC)&native, 2}, {NULL, NULL, 0}};

void R_init_lowvar(DllInfo *library) {
    R_registerRoutines(library, NULL, methods, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
