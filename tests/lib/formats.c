/* Frames as people save them. Every form holds the same two rows. */
#include "formats/frame_files.h"
#include "model/model.h"
#include "tests/support/rig.h"

#define MODEL "%labels idle 'cut bread' thé\nS -> 'cut bread' 'thé'"

static const float rows[2][3] = {{0.5F, 0.375F, 0.125F}, {0, 0.25F, 0.75F}};

static void check(const void *bytes, size_t size, const char *what) {
    gep_frames frames = {0};
    ck_assert_msg(frames_read("f", bytes, size,
                              &(frame_reading){.layout.labels = &model_of(MODEL, NULL)->labels},
                              &frames, &error) == GEP_OK,
                  "%s: %s", what, error.message);
    ck_assert_msg(frames.count == 2, "%s: %zu rows", what, frames.count);
    for (size_t i = 0; i < 6; i++)
        ck_assert_msg(frames.values.at[i] == rows[i / 3][i % 3], "%s: value %zu", what, i);
    frames_clear(&frames);
}

static const char *refusal(const void *bytes, size_t size) {
    gep_frames frames = {0};
    ck_assert(frames_read("f", bytes, size,
                          &(frame_reading){.layout.labels = &model_of(MODEL, NULL)->labels},
                          &frames, &error) != GEP_OK);
    frames_clear(&frames);
    return error.message;
}

/* The bit patterns are those of IEEE 754 for the six values. */
static size_t write_npy(char *out, const char *type, bool fortran, bool transposed,
                        const char *shape) {
    static const uint64_t half[] = {0x3800, 0x3600, 0x3000, 0, 0x3400, 0x3a00};
    static const uint64_t single[] = {0x3f000000, 0x3ec00000, 0x3e000000,
                                      0,          0x3e800000, 0x3f400000};
    static const uint64_t wide[] = {0x3fe0, 0x3fd8, 0x3fc0, 0, 0x3fd0, 0x3fe8};
    const char *header = format("{'descr': '%s', 'fortran_order': %s, 'shape': %s, }\n", type,
                                fortran ? "True" : "False", shape);
    size_t size =
               (size_t)snprintf(out, 200, "\x93NUMPY\1%c%c%c%s", 0, (int)strlen(header), 0, header),
           width = (size_t)(type[2] - '0');
    for (size_t i = 0; i < 6; i++) {
        size_t index = fortran != transposed ? i % 2 * 3 + i / 2 : i;
        uint64_t bits = width == 2 ? half[index] : width == 4 ? single[index] : wide[index] << 48;
        for (size_t b = 0; b < width; b++)
            out[size++] = (char)(bits >> 8 * (type[0] == '<' ? b : width - 1 - b));
    }
    return size;
}

START_TEST(npy_in_every_layout) {
    static const char *const types[] = {"<f2", ">f2", "<f4", ">f4", "<f8", ">f8"};
    static const char *const shapes[] = {"(2, 3)", "(3, 2)", "(1, 2, 3)", "(1, 3, 2)"};
    char bytes[256];
    for (size_t i = 0; i < 48; i++)
        check(bytes, write_npy(bytes, types[i % 6], i / 6 % 2, i / 12 % 2, shapes[i / 12]),
              format("layout %zu", i));
    assert_has(refusal(bytes, write_npy(bytes, "<f4", false, false, "(2, 3)") - 1), "truncated");
    assert_has(refusal(bytes, write_npy(bytes, "<i4", false, false, "(2, 3)")),
               "convert it to float16");
    check(bytes, write_npy(bytes, "<f4", false, false, "(2, 1, 3)"), "a middle axis of 1");
    assert_has(refusal(bytes, write_npy(bytes, "<f4", false, false, "(2, 2, 3)")), "3 axes");
    assert_has(refusal(bytes, write_npy(bytes, "<f4", false, false, "(1, 6)")),
               "the model has 3 labels");
    assert_has(refusal(bytes, write_npy(bytes, "<f4", false, false, "(4611686018427387904, 3)")),
               "truncated");
}
END_TEST

START_TEST(tables_in_every_layout) {
    static const char *const tables[] = {
        "0.5,0.375,0.125\n0,0.25,0.75",
        "0.5\t0.375\t0.125\r\n0\t0.25\t0.75\r\n",
        "0,5;0,375;0,125\n0;0,25;0,75\n",
        "  5e-1  .375  .125\n  0     .25   .75\n",
        "0,5 0,375 0,125\n0 0,25 0,75\n",
        "\"0,5\",\"0,375\",\"0,125\"\n0,25%,75 %\n",
        "\xef\xbb\xbfTHÉ,Idle, Cut_Bread\n0.125,0.5,0.375\n0.75,0,0.25\n",
        "th\xe9;idle;cut bread\r0,125;0,5;0,375\r0,75;0;0,25\r",
        ("Run 3, kitchen,,\n,,,\nframe,idle,cut "
         "bread,thé\n7,0.5,0.375,0.125\n\n8,0,0.25,0.75,\n,,,\n"),
        "Kitchen run\n0,0.5,0.375,0.125\n1,0,0.25,0.75\n",
        "12.5\t0.5\t0.375\t0.125\n12.6\t0\t0.25\t0.75\n",
        "00:01.5,0.5,0.375,0.125\n00:01.6,0,0.25,0.75\n",
        ",0,1,2\n0,0.5,0.375,0.125\n1,0,0.25,0.75\n",
        "# thé \"cut bread\" idle\n0.125 0.375 0.5\n0.75 0.25 0\n",
        "\"idle\" \"cut bread\" \"thé\"\n\"1\" 0.5 0.375 0.125\n\"2\" 0 0.25 0.75\n",
        "the\xcc\x81,idle,cut bread\n0.125,0.5,0.375\n0.75,0,0.25\n",
        "p0,p1,p2\n0.5,0.375,0.125\n0,0.25,0.75\n",
    };
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        check(tables[i], strlen(tables[i]), tables[i]);
}
END_TEST

START_TEST(text_in_every_encoding) {
    static const char *const encodings[] = {"UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32",
                                            "WINDOWS-1252"};
    const gep_model *model = model_of(MODEL, NULL);
    save("f.csv", "thé,idle,cut bread\r\n0.125,0.5,0.375\r\n0.75,0,0.25\r\n");
    save("m.gep", MODEL);
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        output_of(format("iconv -f UTF-8 -t %s f.csv >e.csv; iconv -f UTF-8 -t %s m.gep >e.gep",
                         encodings[i], encodings[i]));
        gep_frames *frames = NULL;
        gep_model *same = NULL;
        MUST(gep_frames_load("e.csv", model, &frames, &error));
        MUST(gep_model_load("e.gep", NULL, &same, &error));
        ck_assert(gep_frames_count(frames) == 2 && gep_frames_row(frames, 1)[2] == 0.75F &&
                  gep_model_find_label(same, "thé") == 2);
        gep_frames_free(frames);
        gep_model_free(same);
    }
}
END_TEST

START_TEST(doubtful_tables_are_refused_by_line) {
    static const char *const cases[][2] = {
        {"0.5,0.5\n", "f:1: the row has 2 columns, but the model has 3"},
        {"0.1,0.3,0.3,0.3\n0.2,0.2,0.3,0.3\n", "f:1: the row has 4 columns"},
        {"0.5,0.25,0.25\n\n0.5,oops,0.25\n", "f:3: column 2 is 'oops'"},
        {"0.5,0.25,0.25\n0.5,0.5\n", "f:2: column 3 is missing"},
        {"0.5,0.25,0.25\n#DIV/0!,0.5,0.5\n", "f:2: column 1 is '#DIV/0!'"},
        {"idle,cut,thé\n0.5,0.25,0.25\n", "no column for the label 'cut bread'"},
        {"thé cut bread idle\n0.5 0.25 0.25\n", "double quotes"},
        {"idle,cut bread,thé\n", "no frames"},
        {"PK\3\4", "zip archive"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_has(refusal(cases[i][0], strlen(cases[i][0])), cases[i][1]);
}
END_TEST

START_TEST(logits_are_named_as_such) {
    finished f = shell(
        format(GEP " parse --model %s %s", save("m.gep", MODEL), save("f.csv", "2.5,-1,0.3\n")));
    ck_assert(f.status == 1 && strstr(f.err, "f.csv:1:") && strstr(f.err, "--input logits"));
    assert_has(output_of(GEP " parse --model m.gep f.csv --input logits"), "episode 0-1");
}
END_TEST

TESTS(npy_in_every_layout, tables_in_every_layout, text_in_every_encoding,
      doubtful_tables_are_refused_by_line, logits_are_named_as_such)
