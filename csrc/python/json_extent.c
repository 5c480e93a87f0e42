#include "python/json_extent.h"

#include "base/checked.h"

/* Each of these takes the place of an opening mark, and returns that of the last byte to skip. */
static size_t skip_string(const char *text, size_t bytes, size_t at) {
    for (at++; at < bytes && text[at] != '"' && text[at] != '\n'; at++)
        at += text[at] == '\\';
    return at;
}

static size_t skip_comment(const char *text, size_t bytes, size_t at) {
    if (at + 1 < bytes && text[at + 1] == '*') {
        for (at += 3; at < bytes && (text[at - 1] != '*' || text[at] != '/');)
            at++;
    } else {
        while (at < bytes && text[at] != '\n')
            at++;
    }
    return at;
}

rg_json_extent rg_measure_json(const char *text, size_t bytes) {
    rg_json_extent extent = {0};
    size_t lengths[RG_MAX_JSON_NESTING + 2] = {0}, depth = 0;
    bool member_is_next = false;
    for (size_t at = 0; at < bytes && depth <= RG_MAX_JSON_NESTING; at++) {
        char mark = text[at];
        if (mark == '/') {
            at = skip_comment(text, bytes, at);
        } else if (mark == ']' || mark == '}') {
            depth -= depth > 0;
            member_is_next = false;
        } else if ((unsigned char)mark > ' ') {
            lengths[depth] += member_is_next;
            extent.members += member_is_next;
            extent.longest = RG_MAX(extent.longest, lengths[depth]);
            member_is_next = mark == ',' || mark == '[' || mark == '{';
            if (mark == '"')
                at = skip_string(text, bytes, at);
            else if (mark == '[' || mark == '{')
                lengths[++depth] = 0;
            extent.nesting = RG_MAX(extent.nesting, depth);
        }
    }
    return extent;
}
