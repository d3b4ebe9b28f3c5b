#include "formats/scores.h"

#include "base/fail.h"
#include "base/label.h"
#include "formats/row_filter.h"

#include <math.h>

#define LABEL_KEYS "label class prediction pred action name class_name class_id"
/* These could be labels themselves, so they count only with a name for their value. */
#define CHOICE_KEYS "state gesture activity category_name event phase step"
#define VALUE_KEYS "score p prob probability confidence conf"
#define VALUES_KEYS                                                                                \
    "probs probabilities scores logits topk top_k top predictions confidences gestures "           \
    "categories results"
#define LABELS_KEYS "labels classes class_names names indices ids class_ids"
#define OTHER_KEYS "stream video seq frame frame_id frame_idx index idx time t timestamp at fps"

static bool is_logarithmic(input_kind kind) {
    return kind == INPUT_LOGITS || kind == INPUT_LOGPROBS;
}

static float from_probability(input_kind kind, double p) {
    return (float)(is_logarithmic(kind) ? log(p) : p);
}

/* Fills in the values that are NaN. */
static void share_the_rest(const frame_layout *layout, float *frame) {
    input_kind kind = layout->kind;
    size_t labels = layout->labels->count, absent = 0;
    double sum = 0, greatest = 0, least = INFINITY;
    for (size_t k = 0; k < labels; k++) {
        absent += isnan(frame[k]) != 0;
        sum += isnan(frame[k]) ? 0 : is_logarithmic(kind) ? expf(frame[k]) : frame[k];
        greatest = fmax(greatest, frame[k]);
        least = fmin(least, frame[k]);
    }
    bool percentages = !is_logarithmic(kind) && greatest > 1.01;
    double left = kind != INPUT_LOGITS ? fmax((percentages ? 100 : 1) - sum, 0) : 0;
    /* Logits must not pass for a few small percentages. */
    left = percentages && sum < 100 / 4.0 ? 0 : left;
    int32_t background = kind == INPUT_SIGMOIDS ? layout_background(layout) : -1;
    for (size_t k = 0; absent && k < labels; k++) {
        if (!isnan(frame[k]))
            continue;
        if (kind == INPUT_SCORES)
            frame[k] = (float)(least - (absent + 1 == labels));
        else if (background >= 0)
            frame[k] = (int32_t)k == background ? (float)left : 0;
        else
            frame[k] = from_probability(kind, left / (double)absent);
    }
}

void scores_fill_background(const frame_layout *layout, float *frame) {
    frame[layout_background(layout)] = NAN;
    share_the_rest(layout, frame);
}

/* With -1, every label gets the same. */
static void fill_choice(const frame_layout *layout, int32_t chosen, float *out) {
    double others = chosen < 0 ? 1 / (double)layout->labels->count : 0;
    for (size_t k = 0; k < layout->labels->count; k++)
        out[k] = from_probability(layout->kind, (int32_t)k == chosen ? 1 : others);
}

static int32_t label_named(const frame_layout *layout, const char *name) {
    int32_t label = label_match(layout->labels, name);
    int32_t alias = label < 0 && layout->aliases ? names_find(layout->aliases, name) : -1;
    return alias >= 0 ? layout->label_of_alias[alias] : label;
}

static gep_status refuse_name(const frame_layout *layout, const char *name, gep_status status,
                              gep_error *error) {
    return FAIL(error, status,
                "'%.100s' is not a label (did you mean '%s'?); name the labels as the model does",
                name, names_nearest(layout->labels, name));
}

gep_status scores_fill(const frame_layout *layout, const named_score *scores, size_t count,
                       bool bare, float *out, gep_error *error) {
    const names *labels = layout->labels;
    const char *unknown = NULL;
    size_t known = 0;
    if (!count) {
        fill_choice(layout, layout_background(layout), out);
        return GEP_OK;
    }
    for (size_t k = 0; k < labels->count; k++)
        out[k] = NAN;
    for (const named_score *s = scores; s < scores + count; s++) {
        int64_t id = s->name ? label_named(layout, s->name) : s->id;
        if (s->name && id < 0 && bare)
            return refuse_name(layout, s->name, GEP_ERROR_VALUE, error);
        if (s->name && id < 0) {
            unknown = s->name;
            continue;
        }
        if (id < 0 || (size_t)id >= labels->count)
            return FAIL(error, GEP_ERROR_VALUE, "there is no label %lld; the model's are 0 to %zu",
                        (long long)id, labels->count - 1);
        if (bare) {
            fill_choice(layout, (int32_t)id, out);
            return GEP_OK;
        }
        if (!isnan(out[id]))
            return FAIL(error, GEP_ERROR_LENGTH, "labels names '%s' twice; name each once",
                        labels->at[id]);
        if (isnan(out[id] = (float)s->value))
            return FAIL(error, GEP_ERROR_VALUE,
                        "the value for '%s' is NaN, not a finite number; check the classifier",
                        labels->at[id]);
        known++;
    }
    if (unknown && known < labels->count)
        return refuse_name(layout, unknown, GEP_ERROR_LENGTH, error);
    share_the_rest(layout, out);
    return GEP_OK;
}

static void begin(score_list *list, bool bare) {
    list->entries.count = 0;
    list->bare = bare;
    list->unnamed = false;
}

static bool add(score_list *list, const datum *label, double value) {
    if (!label || !(label->text || label->whole))
        return false;
    list->failed |= !array_push(&list->entries, (named_score){label->text, label->integer, value});
    return true;
}

static const datum *find_label(const datum *map) {
    const datum *label = datum_find(map, LABEL_KEYS), *choice = datum_find(map, CHOICE_KEYS);
    bool is_alone = choice && choice->text && !datum_find(map, VALUES_KEYS);
    return !label && is_alone ? choice : label;
}

static bool is_clock_or_subject(const char *key) {
    column_role role = column_role_of(key);
    return role == COLUMN_FRAME || role == COLUMN_TIME || role == COLUMN_SUBJECT;
}

static const datum *without_batch(const datum *d) {
    while (datum_is(d, DATUM_LIST) && d->count == 1 && d->first->kind == DATUM_LIST)
        d = d->first;
    return d;
}

static const datum *alone(const datum *d) {
    while (datum_is(d, DATUM_LIST) && d->count == 1)
        d = d->first;
    return d;
}

bool scores_of_numbers(const datum *value, score_list *out) {
    begin(out, false);
    if (!datum_is(value = without_batch(value), DATUM_LIST))
        return false;
    FOR_EACH_MEMBER (member, value)
        if (alone(member)->kind != DATUM_NUMBER ||
            !add(out, &(datum){.whole = true, .integer = (int64_t)out->entries.count},
                 alone(member)->number))
            return false;
    return out->unnamed = value->count > 0;
}

/* A list of frames looks the same, but comes back to its labels and does not fall steadily. */
static bool is_ranking(const score_list *list) {
    enum { MOST_COMPARED = 64 };
    const named_score *all = list->entries.at;
    for (size_t i = 1; i < MIN(list->entries.count, (size_t)MOST_COMPARED); i++)
        for (size_t j = 0; j < i; j++)
            if (all[i].name && all[j].name ? strcmp(all[i].name, all[j].name) == 0
                                           : all[i].id == all[j].id)
                return false;
    return list->entries.count > 0;
}

const char *scores_people_key(const datum *list) {
    const datum *first = datum_is(list, DATUM_LIST) && list->count > 1 ? list->first : NULL;
    FOR_EACH_MEMBER (key, datum_is(first, DATUM_MAP) ? first : NULL) {
        const datum *other = key->whole ? datum_find(first->next, key->key) : NULL;
        if (other && other->whole && other->integer != key->integer &&
            column_role_of(key->key) == COLUMN_SUBJECT)
            return key->key;
    }
    return NULL;
}

/* [["pour", 0.7], ...] or [{"label": "pour", "score": 0.7}, ...]. */
static bool read_ranking(const datum *list, score_list *out) {
    begin(out, false);
    FOR_EACH_MEMBER (member, list) {
        bool pair = member->kind == DATUM_LIST && member->count == 2 && member->first->text;
        const datum *value = pair ? member->first->next : datum_find(member, VALUE_KEYS);
        /* MediaPipe's `index` is the class's, and not a frame's. */
        bool is_frame = datum_find(member, OTHER_KEYS) && !datum_find(member, "category_name");
        if (!datum_is(value, DATUM_NUMBER) || is_frame ||
            !add(out, pair ? member->first : find_label(member), value->number))
            return false;
    }
    return is_ranking(out) && !scores_people_key(list);
}

/* {"pour": 0.7, ...}, perhaps beside a frame's number or time. */
static bool read_map(const datum *map, const names *labels, score_list *out) {
    begin(out, false);
    FOR_EACH_MEMBER (member, map) {
        bool is_label = labels && label_match(labels, member->key) >= 0;
        if ((!is_label || member->kind != DATUM_NUMBER) &&
            (string_among(member->key, OTHER_KEYS " model") ||
             (labels && is_clock_or_subject(member->key))))
            continue;
        if (member->kind != DATUM_NUMBER ||
            !add(out, &(datum){.text = member->key}, member->number))
            return false;
    }
    return out->entries.count > 0;
}

static bool name_numbers(const datum *named, score_list *out) {
    if (!named)
        return true;
    if (named->count != out->entries.count)
        return false;
    named_score *s = out->entries.at;
    out->unnamed = false;
    FOR_EACH_MEMBER (member, named) {
        if (!member->text && !member->whole)
            return false;
        *s = (named_score){member->text, member->integer, s->value};
        s++;
    }
    return true;
}

static bool is_empty(const datum *d) {
    return d->kind == DATUM_NULL || (d->text && !*d->text) ||
           ((d->kind == DATUM_LIST || d->kind == DATUM_MAP) && !without_batch(d)->count);
}

/* Such as "landmarks": []. In a message, "detections": [] has a meaning of its own. */
static bool is_empty_beside(const datum *map, const datum *member) {
    return member->kind == DATUM_LIST && !member->count && datum_find(map, VALUES_KEYS) &&
           !is_protocol_message(map);
}

/* Such as [], {"probs": []}, {"label": null, "score": 0} and {"frame": 7}. */
static bool says_nothing_was_seen(const datum *value, const names *labels) {
    bool has_result = false;
    FOR_EACH_MEMBER (member, value->kind == DATUM_MAP ? value : NULL) {
        const char *key = member->key;
        if (member->number != 0 && labels && names_find(labels, key) >= 0)
            return false;
        if (string_among(key, VALUES_KEYS " " LABELS_KEYS " " LABEL_KEYS " " CHOICE_KEYS)) {
            if (!is_empty(member))
                return false;
            has_result = true;
        } else if (string_among(key, VALUE_KEYS)) {
            if (member->number != 0 || member->count)
                return false;
        } else {
            bool is_label = labels && label_match(labels, key) >= 0;
            bool is_clock = labels && !is_label && is_clock_or_subject(key);
            if (is_label ? member->kind != DATUM_NULL
                         : !(is_clock || string_among(key, OTHER_KEYS " model") ||
                             is_empty_beside(value, member)))
                return false;
            has_result |= (is_label || is_clock) && !is_protocol_message(value);
        }
    }
    return has_result || is_empty(value);
}

bool scores_of_json(const datum *value, const names *labels, score_list *out) {
    if (says_nothing_was_seen(value, labels)) {
        begin(out, false);
        return true;
    }
    if (value->kind == DATUM_LIST)
        return read_ranking(without_batch(value), out);
    const datum *values = datum_find(value, VALUES_KEYS), *label = find_label(value);
    if (values && values->kind != DATUM_NUMBER) {
        if (scores_of_numbers(values, out))
            return name_numbers(without_batch(datum_find(value, LABELS_KEYS)), out);
        return values->kind == DATUM_MAP ? read_map(values, labels, out)
                                         : read_ranking(without_batch(values), out);
    }
    if (value->kind != DATUM_MAP || datum_is(label, DATUM_TEXT) || (label && label->whole)) {
        const datum *p = datum_find(value, VALUE_KEYS);
        begin(out, !datum_is(p, DATUM_NUMBER));
        return !datum_find(value, "start end_time") &&
               add(out, label ? label : value, p ? p->number : 0);
    }
    return read_map(value, labels, out);
}

static bool is_word_of(const names *labels, const char *cell) {
    return label_match(labels, cell) >= 0 && !cell_is_time(cell);
}

static bool add_name(score_list *out, const char *name, double value) {
    return add(out, &(datum){.text = name}, value);
}

/* In "0.7 pour 0.2 stir", each number is the score of the label after it. */
static bool take_first_score(score_line *found, score_list *out) {
    double score = 0;
    const char *cell = cell_at(&found->cells, (int)found->leading - !found->video);
    if (!found->leading || !strpbrk(cell, ".%") || !cell_number(cell, &score) ||
        score < out->entries.at->value || cell_number(array_last(&found->cells), &(double){0}))
        return false;
    found->leading--;
    for (size_t i = out->entries.count - 1; i > 0; i--)
        out->entries.at[i].value = out->entries.at[i - 1].value;
    out->entries.at->value = score;
    return true;
}

/* Takes "pour", "0.7", "pour:0.7" and "pour=0.7". The n-th number is the n-th label's. */
static bool take_cells(const names *labels, score_line *found, score_list *out) {
    size_t valued = 0;
    for (char **cell = found->cells.at; cell < array_end(&found->cells); cell++) {
        double number = 0;
        if (string_among(*cell, "-> =>") && !is_word_of(labels, *cell))
            continue;
        if (!out->entries.count && !isnan(clock_value(*cell))) {
            found->leading++;
            continue;
        }
        char *joint = is_word_of(labels, *cell) ? NULL
                      : strpbrk(*cell, "=")     ? strrchr(*cell, '=')
                                                : strrchr(*cell, ':');
        if (joint && !cell_is_time(*cell))
            *joint++ = '\0';
        else
            joint = NULL;
        if (is_word_of(labels, *cell))
            add_name(out, *cell, 0);
        else if (!out->entries.count && cell_is_time(*cell))
            found->leading++;
        else if (!out->entries.count && !found->video)
            found->video = *cell;
        else
            joint = *cell;
        if (!joint || !*(joint = string_trim(joint)))
            continue;
        if (valued == out->entries.count || !cell_number(joint, &number))
            return false;
        out->entries.at[valued++].value = number;
    }
    if (valued && valued + 1 == out->entries.count && take_first_score(found, out))
        valued++;
    out->bare = !valued;
    return out->entries.count && (!valued || valued == out->entries.count);
}

/* "0.7 pour water" and "pour water (0.7)", which spaces cannot cut into cells. */
static bool take_pair(const char *line, const names *labels, score_line *found, score_list *out) {
    double value = 0;
    begin(out, true);
    *found = (score_line){.cells = found->cells};
    if (delimiter_of(line) != ' ' || !cells_split(&found->cells, line, '\n') || !found->cells.count)
        return false;
    char *words = found->cells.at[0], *first = strchr(words, ' '), *last = strrchr(words, ' ');
    if (!first)
        return false;
    *first = '\0';
    if (cell_number(words, &value) && is_word_of(labels, first + strspn(first + 1, " ") + 1)) {
        found->leading = 1;
        return add_name(out, string_trim(first + 1), 0);
    }
    *first = ' ';
    char *number = last + 1 + (last[1] == '(');
    number[strcspn(number, ")")] = '\0';
    last[last[-1] == ':' ? -1 : 0] = '\0';
    out->bare = false;
    words = string_trim(words);
    return cell_number(number, &value) && is_word_of(labels, words) && add_name(out, words, value);
}

bool scores_of_line(const char *line, const names *labels, score_line *found, score_list *out) {
    double index = 0;
    begin(out, true);
    *found = (score_line){.cells = found->cells};
    if (!cells_split(&found->cells, line, '\n') || !found->cells.count)
        return false;
    const char *whole = found->cells.at[0];
    if (label_match(labels, whole) >= 0 && labels->count > 1)
        return add_name(out, whole, 0);
    if (number_parse(whole, &index))
        return labels->count > 1 && index == floor(index) && fabs(index) < INT32_MAX &&
               add(out, &(datum){.whole = true, .integer = (int64_t)index}, 0);
    if (!cells_split_dated(&found->cells, line, delimiter_of(line)) ||
        !take_cells(labels, found, out))
        return take_pair(line, labels, found, out);
    found->repeats = !is_ranking(out);
    return true;
}
