import assert from "node:assert/strict";
import { newCallback, read, ref, sizeof } from "../../mod.ts";
import { summaryOf } from "../../src/bindgen/summary.ts";
import { once } from "../../src/caching.ts";
import { bindHeader, testWithClang } from "./support.ts";

const HEADER = `#include <stddef.h>
  #include <stdint.h>
  #include <sys/types.h>
  typedef void (*on_line)(const char *line, int len);
  struct token { const char *text; size_t text_len; };
  struct handlers { int (*on_word)(void *user, const char *word, unsigned wordLength); };
  struct record { unsigned size; char name[1]; };
  struct series { unsigned count; int unit; short values[1]; };
  struct packet { uint8_t used; wchar_t letters[]; };
  void feed(on_line use, int length);
  void with_size(void (*use)(const char *data, size_t size));
  void resize(void (*use)(const char *path, off_t length));
  struct token first_token(void);
  struct record *a_record(void);
  struct series *a_series(void);
  struct packet *a_packet(void);
  const char *slice(size_t *length);
  int sum(const uint8_t *bytes, size_t bytes_len);
  size_t wide_length(const wchar_t *text);
  const wchar_t *wide_rest(const wchar_t *text);

  struct unrelated { const char *name; size_t value_len; void *value; char padding[1]; };
  struct before { size_t len; const char *data; };
  struct apart { const char *key; int flags; size_t key_size; };
  typedef void (*on_range)(const char *text, int start, int len);
  typedef void (*on_blob)(const char *name, void *data, int len);
  typedef void (*unnamed)(const char *, size_t);
  typedef void (*on_file)(const char *filename, uint64_t length);
  union either { const char *text; size_t len; };`;

const SOURCE = `
  static const char TEXT[] = "hi<b/>\\0there";
  void feed(on_line use, int length) { use(TEXT, length); }
  void with_size(void (*use)(const char *, size_t)) { use(TEXT, 8); }
  void resize(void (*use)(const char *, off_t)) { use(TEXT, 2); }
  struct token first_token(void) { return (struct token){ TEXT, 3 }; }
  struct record *a_record(void) { static struct { unsigned size; char name[8]; } it = { 4, "main.ts" }; return (void *)&it; }
  struct series *a_series(void) { static struct { unsigned count; int unit; short values[3]; } it = { 3, 0, { 1, 2, 3 } }; return (void *)&it; }
  struct packet *a_packet(void) { static struct packet it = { 2, L"éa!" }; return &it; }
  const char *slice(size_t *length) { *length = 2; return TEXT; }
  int sum(const uint8_t *bytes, size_t count) { int all = 0; while (count) all += bytes[--count]; return all; }
  size_t wide_length(const wchar_t *text) { size_t n = 0; while (text[n]) n++; return n; }
  const wchar_t *wide_rest(const wchar_t *text) { return text + 1; }`;

const plain = once(() => bindHeader(HEADER, { source: SOURCE }));

/** Returns the first argument with which C calls the callback. */
function received(call) {
  let first;
  call((text) => void (first = text));
  return first;
}

testWithClang("text before a plain length ends at that length or at its NUL", async () => {
  const { module: c } = await plain();
  const fed = (length) => received((use) => c.feed(use, length));
  assert.deepEqual([2, 0, 9, -1].map(fed), ["hi", "", "hi<b/>", "hi<b/>"]);
  assert.deepEqual(c.first_token(), { text: "hi<", text_len: 3n });
  assert.equal(ref(c.token, { text: "short", text_len: 99 }).value.text, "short");
  assert.equal(received(c.resize), "hi<b/>");

  let last;
  using use = newCallback(c.on_line, (text) => void (last = text));
  for (let round = 0; round < 100_000; round++) c.feed(use, 3);
  assert.equal(last, "hi<");
});

testWithClang("a trailing char[1] is read whole, and keeps the struct's size", async () => {
  const { module: c } = await plain();
  assert.deepEqual(read(c.a_record(), c.record), { size: 4, name: "main.ts" });
  assert.equal(sizeof(c.record), 8);
});

testWithClang("the summary and the module list each guess and each doubt", async () => {
  const { model, text } = await plain();
  const lines = summaryOf([model]).slice(1).map((line) => line.replace(/ lengths\. .*/, ""));
  assert.deepEqual(lines, [
    "Guessed 4",
    '  "on_line.line": "len"',
    '  "token.text": "text_len"',
    '  "handlers.on_word.word": "wordLength"',
    "  record.name is read up to its NUL",
    "Did not guess 10",
    '  "on_range.text": "len"',
    '  "unnamed.1": 2',
    '  "on_file.filename": "length"',
    '  "with_size.use.data": "size"',
    '  "resize.use.path": "length"',
    '  "slice.return": "length"',
    '  "series.values": "count"',
    '  "packet.letters": "used"',
    '  "before.data": "len"',
    '  "apart.key": "key_size"',
  ]);
  assert.match(text, /^\/\/ "series\.values": "count"$/m);
});

testWithClang("the lines that the summary suggests settle each place", async () => {
  const doubts = summaryOf([(await plain()).model]).join("\n").split("Did not guess")[1];
  const lengths = {
    ...JSON.parse(`{${doubts.match(/^ {2}".*/gm).join()}}`),
    ...{ "resize.use.path": false, "on_line.1": false, "record.name": "size", "s?m.*": "*_len" },
  };
  const config = { lengths, strings: ["packet.letters", "const wchar_t *"] };
  const { module: c, model } = await bindHeader(HEADER, { source: SOURCE, config });
  assert.doesNotMatch(summaryOf([model]).join(), /Did not guess|on_line|record/);
  assert.deepEqual(read(c.a_series(), c.series).values, [1, 2, 3]);
  assert.deepEqual([read(c.a_record(), c.record).name, read(c.a_packet(), c.packet).letters], [
    "main",
    "éa",
  ]);
  assert.deepEqual([received(c.with_size), received((use) => c.feed(use, 2))], [
    "hi<b/>\0t",
    "hi<b/>",
  ]);
  assert.equal(c.slice(ref("L")), "hi");
  assert.equal(c.sum([1, 2], 2), 3);
  assert.throws(() => c.sum(new Uint8Array(2), 3), RangeError);
  assert.deepEqual([c.wide_length("abcdefgh"), c.wide_rest("déjà")], [8n, "éjà"]);
});

testWithClang("a const wchar_t * takes a string, and all that it took before", async () => {
  const { module: c } = await plain();
  assert.deepEqual([c.wide_length("abcdefgh"), c.wide_length([65, 66, 0])], [8n, 2n]);
  assert.equal(typeof c.wide_rest("ab"), "bigint");
});

testWithClang("a guessed length of 0 stands for none only if a comment says so", async () => {
  const { module: c } = await bindHeader(
    `struct key {
      const char *text; /* is a null-terminated string
                           if len is zero, and otherwise raw bytes */
      int len;
    };
    struct slice {
      const char *text; /* is not NUL-terminated, even if len is 0 */
      int len;
    };
    /** Receives a line. A length of 0 means that it is NUL-terminated. */
    typedef void (*on_line)(const char *line, int length);
    /** The word is NUL-terminated if len is -1. It is empty if len is 0. */
    typedef void (*on_word)(const char *word, int len);
    struct key key_of(int len);
    struct slice slice_of(int len);
    void lines(on_line use, int length);
    void words(on_word use, int length);`,
    {
      source: `struct key key_of(int len) { return (struct key){ "abc", len }; }
        struct slice slice_of(int len) { return (struct slice){ "abc", len }; }
        void lines(on_line use, int length) { use("abc", length); }
        void words(on_word use, int length) { use("abc", length); }`,
    },
  );
  const texts = (length) => [
    ...[c.key_of, c.slice_of].map((make) => make(length).text),
    ...[c.lines, c.words].map((feed) => received((use) => feed(use, length))),
  ];
  assert.deepEqual(texts(0), ["abc", "", "abc", ""]);
  assert.deepEqual(texts(2), ["ab", "ab", "ab", "ab"]);
});
