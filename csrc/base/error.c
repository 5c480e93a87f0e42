#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void write_at(rg_error *error, size_t start, const char *format, va_list arguments) {
    size_t room = sizeof error->message - start;
    int length = vsnprintf(error->message + start, room, format, arguments);
    if (length < 0) {
        error->message[start] = '\0';
    } else if ((size_t)length >= room) {
        size_t cut = sizeof error->message - sizeof "...";
        while (cut > 0 && ((unsigned char)error->message[cut] & 0xC0) == 0x80)
            cut--;
        memcpy(error->message + cut, "...", sizeof "...");
    }
}

void rg_error_set(rg_error *error, rg_status status, const char *format, ...) {
    if (!error)
        return;
    error->status = status;
    va_list arguments;
    va_start(arguments, format);
    write_at(error, 0, format, arguments);
    va_end(arguments);
}

void rg_error_append(rg_error *error, const char *format, ...) {
    if (!error)
        return;
    va_list arguments;
    va_start(arguments, format);
    write_at(error, strlen(error->message), format, arguments);
    va_end(arguments);
}

void rg_error_prefix(rg_error *error, const char *format, ...) {
    if (!error)
        return;
    rg_error cause = *error;
    va_list arguments;
    va_start(arguments, format);
    write_at(error, 0, format, arguments);
    va_end(arguments);
    rg_error_append(error, "%s", cause.message);
}
