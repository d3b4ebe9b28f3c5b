/* A grammar that is too ambiguous, as its user meets it: in the daemon and in the commands. */
#include "tests/support/hard_grammars.h"
#include "tests/support/rig.h"

START_TEST(the_daemon_prunes_and_says_so) {
    rig *r = rig_start(format("--model %s", save("m.gep", "%fps 1\n" NESTED_BRACES)));
    bool pruned = false;
    for (int t = 0; t < 150; t++) {
        float probs[4];
        confident_frame(probs, 4, t / 3 % 3 == 1, 0.99F);
        rig_frame(r, "s", probs, 4, "");
        pruned |= number_at(expect(r->subscriber, "prediction/s/"), "pruned") == 1;
    }
    ck_assert(pruned);
    send_json(r->ingest, "{'stream': 's', 'end': true}");
    ck_assert(number_at(expect(r->subscriber, "episode/s/"), "pruned") == 1);
}
END_TEST

START_TEST(checking_warns_of_it_and_not_of_the_kitchen) {
    save("m.gep", NESTED_BRACES);
    finished f = shell(GEP " check m.gep");
    ck_assert(f.status == 0 && strstr(f.err, "so ambiguous"));
    assert_has(text_at(json_of(output_of(GEP " check --json m.gep")), "warnings.0"), "--budget");
    assert_has(shell(GEPD " --check --model m.gep").err, "so ambiguous");
    ck_assert(!strstr(shell(GEP " check " KITCHEN).err, "ambiguous"));
}
END_TEST

TESTS(the_daemon_prunes_and_says_so, checking_warns_of_it_and_not_of_the_kitchen)
