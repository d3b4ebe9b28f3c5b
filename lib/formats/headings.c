#include "formats/headings.h"

static bool is_lower(char c) {
    return c >= 'a' && c <= 'z';
}

heading heading_of(const char *name) {
    heading h = {0};
    size_t count = 0;
    bool apart = false;
    for (const char *c = name; *c && count + 2 < sizeof h.words; c++) {
        bool upper = *c >= 'A' && *c <= 'Z';
        if (!upper && !is_lower(*c) && !(*c >= '0' && *c <= '9') && !(*c & 0x80)) {
            apart = true;
            continue;
        }
        if (count && (apart || (upper && is_lower(c[-1]))))
            h.words[count++] = ' ';
        h.words[count++] = (char)(upper ? *c - 'A' + 'a' : *c);
        apart = false;
    }
    return h;
}

/* A long word also stands for those that begin with it, such as "starttime" and "labels". */
static bool stands_for(const char *word, size_t length, const char *found, size_t found_length) {
    enum { LEAST_STEM = 5 };
    return (found_length == length || (found_length > length && length >= LEAST_STEM)) &&
           memcmp(word, found, length) == 0;
}

static int rank_of(const char *found, size_t found_length, const char *words) {
    enum { MOST_WORDS = 32 };
    for (int rank = MOST_WORDS; *words; rank--) {
        size_t length = strcspn(words, " ");
        if (stands_for(words, length, found, found_length))
            return MAX(rank, 1);
        words += length + (words[length] != '\0');
    }
    return 0;
}

int heading_rank(const heading *h, const char *words) {
    int best = 0;
    for (const char *at = h->words; *at; at += strspn(at, " ")) {
        best = MAX(best, rank_of(at, strcspn(at, " "), words));
        at += strcspn(at, " ");
    }
    return best;
}

bool heading_within(const heading *h, const char *words) {
    for (const char *at = h->words; *at; at += strspn(at, " ")) {
        if (!rank_of(at, strcspn(at, " "), words))
            return false;
        at += strcspn(at, " ");
    }
    return true;
}

time_units heading_units(const heading *h) {
    /* ELAN's "ss.msec" and "hh:mm:ss.ms" are seconds. */
    static const struct {
        const char *words;
        time_units units;
    } known[] = {{"ss", UNITS_SECONDS},
                 {"ms msec msecs milli", UNITS_MILLISECONDS},
                 {"us usec micro", UNITS_MICROSECONDS},
                 {"ns nsec nanos", UNITS_NANOSECONDS},
                 {"frame startframe endframe stopframe index idx fr", UNITS_FRAMES},
                 {"s sec secs second", UNITS_SECONDS},
                 {"min mins minute", UNITS_MINUTES},
                 {"time times starttime endtime stoptime begintime", UNITS_TIME}};
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (heading_rank(h, known[i].words))
            return known[i].units;
    return UNITS_UNSTATED;
}

int heading_names_video(const heading *h) {
#define SURE_WORDS "video vid recording clip file filename sequence observation media youtube"
#define WEAK_WORDS "session trial take subject participant person name id"
    if (!heading_within(h, SURE_WORDS " " WEAK_WORDS " uid uuid path no number"))
        return 0;
    int sure = heading_rank(h, SURE_WORDS);
    return sure ? WEAK_VIDEO + sure : heading_rank(h, WEAK_WORDS) * WEAK_VIDEO / 32;
}
