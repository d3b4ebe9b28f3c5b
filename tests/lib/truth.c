/* The forms that truth comes in. */
#include "formats/truth_files.h"
#include "tests/support/test.h"

#include <sys/stat.h>

/* "video: label start-end ..." for every video, or the error's message. */
static const char *read_truth(const char *path) {
    names labels = {0};
    truth t = {.labels = &labels, .background = "idle", .fps = 10};
    ck_assert(names_add(&labels, "idle") == 0 && names_add(&labels, "cut bread") == 1 &&
              names_add(&labels, "thé") == 2);
    const char *shown = truth_load(path, &t, &error) ? error.message : "";
    for (const video *v = t.videos.at; shown != error.message && v < array_end(&t.videos); v++) {
        shown = format("%s%s:", shown, v->name);
        for (const span *s = v->spans.at; s < array_end(&v->spans); s++)
            shown =
                format("%s %d@%lld-%lld", shown, s->label, (long long)s->start, (long long)s->end);
    }
    truth_free(&t);
    names_free(&labels);
    return shown;
}

START_TEST(every_timed_form_gives_the_same_spans) {
    static const char *const tables[] = {
        "video,start_frame,end_frame,label\nv,0,2,idle\nv,2,5,cut bread\nv,5,6,thé\n",
        "Kitchen study\n\nLabel;Start Time;End "
        "Time;Video\nThé;0,5;0,6;v\n;;;\n\"cut_bread\";0,2;0,5;v\n",
        "recording_id\tstart\tend\taction\r\nv\t0:00.2\t0:00.5\t1\r\nv\tNone\tNone\t2\r\nv\t0:00."
        "5\t0:00.6\t2\r\n",
        "v 0 1 idle\nv 2 4 \"cut bread\"\nv 5 5 thé\n",
    };
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        ck_assert_str_eq(read_truth(save("t.csv", tables[i])), "v: 0@0-2 1@2-5 2@5-6");
    ck_assert(mkdir("frames", 0700) == 0);
    save("frames/v.txt", "idle\nidle\ncut bread\ncut bread \nCut Bread\nth\xe9\n\n");
    ck_assert_str_eq(read_truth("frames"), "v: 0@0-2 1@2-5 2@5-6");
    save("frames/v.txt", "frame,label\n0,0\n1,0\n2,1\n3,1\n4,1\n5,2\n");
    ck_assert_str_eq(read_truth("frames"), "v: 0@0-2 1@2-5 2@5-6");
}
END_TEST

START_TEST(every_transcript_form_gives_the_same_actions) {
    static const char *const forms[] = {"thé cut_bread thé\n", "* thé 'cut bread' thé #\n",
                                        "thé, cut bread, thé", "1: 2 1 2\n"};
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        ck_assert_str_eq(read_truth(save("t.txt", forms[i])), "1: 2@0-1 1@1-2 2@2-3");
}
END_TEST

START_TEST(faults_name_their_line) {
    assert_has(read_truth(save("t.txt", "thé\nthé idel\n")),
               "t.txt:2: 'idel' is not a label (did you mean 'idle'?)");
    assert_has(read_truth(save("t.csv", "video,start,end,label\nv,0,2,idle\nv,5,3,idle\n")),
               "t.csv:3: '5' to '3' is no span");
    assert_has(read_truth(save("t.csv", "v,0,two,idle\nv,2,3,idle\n")),
               "t.csv:1: '0' to 'two' is no span");
    assert_has(read_truth(save("t.txt", "\n")), "no videos");
}
END_TEST

TESTS(every_timed_form_gives_the_same_spans, every_transcript_form_gives_the_same_actions,
      faults_name_their_line)
