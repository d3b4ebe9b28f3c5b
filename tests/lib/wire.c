/* The short forms that wire.h writes itself must be the bytes that msgpack-c writes. */
#include "proto/wire.h"
#include "tests/support/test.h"

static void assert_same(text *ours, msgpack_sbuffer *theirs) {
    ck_assert(!ours->failed && ours->count == theirs->size && ours->count > 0);
    ck_assert_mem_eq(ours->at, theirs->data, ours->count);
    text_free(ours);
    msgpack_sbuffer_destroy(theirs);
}

START_TEST(numbers_equal_msgpack_c_around_every_power_of_two) {
    text ours = {0};
    msgpack_sbuffer theirs = {0};
    msgpack_packer packer = {&theirs, msgpack_sbuffer_write};
    for (int power = 0; power < 63; power++)
        for (int i = 0; i < 6; i++) {
            int64_t value = (((int64_t)1 << power) + i % 3 - 1) * (i < 3 ? 1 : -1);
            put_int(&ours, value);
            msgpack_pack_int64(&packer, value);
            put_float(&ours, 1 / (0.3 + (double)value));
            msgpack_pack_float(&packer, (float)(1 / (0.3 + (double)value)));
        }
    assert_same(&ours, &theirs);
}
END_TEST

START_TEST(strings_and_containers_equal_msgpack_c_at_every_length) {
    text ours = {0};
    msgpack_sbuffer theirs = {0};
    msgpack_packer packer = {&theirs, msgpack_sbuffer_write};
    char string[300] = "";
    for (size_t size = 0; size < sizeof string - 1; size++) {
        put_key_bool(&ours, string, size % 2);
        msgpack_pack_str_with_body(&packer, string, size);
        (size % 2 ? msgpack_pack_true : msgpack_pack_false)(&packer);
        put_text(&ours, string);
        msgpack_pack_str_with_body(&packer, string, size);
        put_text(&ours, NULL);
        msgpack_pack_nil(&packer);
        put_map(&ours, size);
        msgpack_pack_map(&packer, size);
        put_array(&ours, size);
        msgpack_pack_array(&packer, size);
        string[size] = (char)('a' + size % 26);
    }
    assert_same(&ours, &theirs);
}
END_TEST

TESTS(numbers_equal_msgpack_c_around_every_power_of_two,
      strings_and_containers_equal_msgpack_c_at_every_length)
