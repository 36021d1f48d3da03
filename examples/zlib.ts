// A round trip through z_stream, setting and reading single members of a struct that zlib owns.
import { dlopen, ref, sizeof, struct } from "tsdc";

const Stream = struct({
  next_in: "p",
  avail_in: "I",
  total_in: "J",
  next_out: "p",
  avail_out: "I",
  total_out: "J",
  msg: "Z",
  state: "p",
  zalloc: "p",
  zfree: "p",
  opaque: "p",
  data_type: "i",
  adler: "J",
  reserved: "J",
});
const [Z_OK, Z_STREAM_END, Z_FINISH, Z_BEST_COMPRESSION] = [0, 1, 4, 9];

using zlib = dlopen("z", {
  zlibVersion: ")Z",
  deflateInit_: "piZi)i",
  deflate: "pi)i",
  deflateEnd: "p)i",
  inflateInit_: "pZi)i",
  inflate: "pi)i",
  inflateEnd: "p)i",
});
const z = zlib.symbols;
const stream = ref(Stream);

function pump(step: typeof z.deflate, input: Uint8Array): Uint8Array {
  const output: number[] = [];
  const chunk = new Uint8Array(256);
  stream.set("next_in", input);
  stream.set("avail_in", input.length);
  for (let status = Z_OK; status !== Z_STREAM_END;) {
    stream.set("next_out", chunk);
    stream.set("avail_out", chunk.length);
    status = step(stream, Z_FINISH);
    const made = chunk.length - stream.get("avail_out");
    if (status < Z_OK && made === 0) throw new Error(stream.get("msg") ?? `zlib error ${status}`);
    output.push(...chunk.subarray(0, made));
  }
  return Uint8Array.from(output);
}

const text = "All work and no play. ".repeat(100);

z.deflateInit_(stream, Z_BEST_COMPRESSION, z.zlibVersion(), sizeof(Stream));
const packed = pump(z.deflate, new TextEncoder().encode(text));
z.deflateEnd(stream);

z.inflateInit_(stream, z.zlibVersion(), sizeof(Stream));
const unpacked = new TextDecoder().decode(pump(z.inflate, packed));
z.inflateEnd(stream);

console.log(`${text.length} bytes became ${packed.length}; back unchanged: ${unpacked === text}`);
