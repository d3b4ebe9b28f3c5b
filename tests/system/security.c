/* CURVE, on loopback. Addresses beyond it are only ever checked, never bound. */
#include "tests/support/rig.h"

#include <signal.h>

START_TEST(beyond_loopback_needs_curve_or_insecure) {
    static const char *const open[] = {"tcp://0.0.0.0:5611", "tcp://*:5611", "tcp://[::]:5611",
                                       "tcp://127.example:5611", "tcp://127.0.0.1:1;0.0.0.0:2"};
    for (size_t i = 0; i < COUNT_OF(open); i++) {
        finished f = shell(format(GEPD " --check --model " KITCHEN " --publish '%s'", open[i]));
        ck_assert(f.status == 2 && strstr(f.err, "--insecure"));
    }
    output_of(GEPD " --check --model " KITCHEN " --publish tcp://0.0.0.0:5611 --insecure");
    output_of(GEPD " --check --model " KITCHEN
                   " --publish 'tcp://[::1]:5611' --ingest tcp://localhost:1");
    output_of(GEP " keygen server; echo \"$(" GEP " keygen robot) subscribe\" >allowed");
    output_of(GEPD " --check --model " KITCHEN
                   " --publish tcp://0.0.0.0:5611 --secret-key server.key --allow allowed");
    ck_assert_int_eq(shell(GEPD " --check --model " KITCHEN " --secret-key server.key").status, 2);
    ck_assert_str_eq(output_of("stat -c %a server.key"), "600\n");
    ck_assert_int_eq(shell(GEP " keygen server").status, 1);
}
END_TEST

static const char *endpoint(const char *role) {
    const char *found = strstr(load("log"), format("%s tcp://", role)) + strlen(role) + 1;
    return format(" --%s %.*s", role, (int)strcspn(found, ",\n"), found);
}

START_TEST(keys_get_only_their_rights) {
    output_of(GEP " keygen server; " GEP
                  " keygen stranger; (echo '# who may connect'; echo \"$(" GEP
                  " keygen robot) subscribe # the robot\";"
                  "echo \"$(" GEP
                  " keygen owner) send, subscribe, control\") >allowed; echo 0.9,0.1 >f.csv");
    pid_t pid = daemon_start(
        format("--model %s --secret-key server.key --allow allowed --ingest 'tcp://127.0.0.1:*' "
               "--publish 'tcp://127.0.0.1:*' --control 'tcp://127.0.0.1:*'",
               save("m.gep", "S -> 'a' 'b'")));
    const char *plain =
        format("%s%s%s", endpoint("ingest"), endpoint("publish"), endpoint("control"));
    const char *to = format("%s --server-key server.pub", plain);
    static const char *const refused[] = {"status --key stranger.key", "watch --key stranger.key",
                                          "send f.csv --key stranger.key", "status --key robot.key",
                                          "send f.csv --key robot.key"};
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        finished f = shell(format(GEP " %s%s", refused[i], to));
        ck_assert_msg(f.status == 1 && strstr(f.err, "refused"), "%s: %s", refused[i], f.err);
    }
    ck_assert_int_eq(shell(format(GEP " status%s", plain)).status, 1);
    ck_assert(number_at(json_of(output_of(format(GEP " status --json --key owner.key%s", to))),
                        "frames") == 0);
    save("seen", "");
    spawn(format(GEP " watch --key robot.key%s >seen", to));
    while (!strstr(load("seen"), "now a"))
        output_of(format(GEP " send f.csv --key owner.key%s", to));
    assert_has(load("log"), "refused the key");

    output_of("echo \"$(tail -1 stranger.pub) control\" >>allowed");
    output_of(format(GEP " control reload --key owner.key%s", to));
    output_of(format(GEP " status --key stranger.key%s", to));
    ck_assert_int_eq(await(pid, SIGTERM), 0);
}
END_TEST

TESTS(beyond_loopback_needs_curve_or_insecure, keys_get_only_their_rights)
