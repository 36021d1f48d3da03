// A linked list that C allocates: hints with members left out, a handle that frees it, and overlays.
import {
  addressOf,
  constPointerTo,
  dlopen,
  func,
  overlay,
  own,
  pointerTo,
  readString,
  ref,
  struct,
} from "tsdc";

// As Linux has it. The BSDs and macOS swap ai_addr and ai_canonname.
const Addrinfo = struct({
  ai_flags: "i",
  ai_family: "i",
  ai_socktype: "i",
  ai_protocol: "i",
  ai_addrlen: "I",
  ai_addr: "p",
  ai_canonname: "Z",
  ai_next: pointerTo(() => Addrinfo),
});
const List = pointerTo(Addrinfo);
const [AI_NUMERICHOST, AI_NUMERICSERV, NI_NUMERICHOST, NI_NUMERICSERV] = [4, 0x400, 1, 2];
const KINDS = ["any", "stream", "datagram", "raw"];

using libc = dlopen("c", {
  getaddrinfo: func(["Z", "Z", constPointerTo(Addrinfo), pointerTo(List)], "i"),
  freeaddrinfo: func([List], "v"),
  getnameinfo: func(["p", "I", "p", "I", "p", "I", "i"], "i"),
  gai_strerror: func(["i"], "Z"),
});
const { getaddrinfo, freeaddrinfo, getnameinfo, gai_strerror } = libc.symbols;

function check(status: number): void {
  if (status !== 0) throw new Error(`${gai_strerror(status)}`);
}

// A numeric host and port are only parsed, so no name server is asked.
const out = ref(List);
check(getaddrinfo("127.0.0.1", "8080", { ai_flags: AI_NUMERICHOST | AI_NUMERICSERV }, out));
using list = own(out.value, freeaddrinfo);

const [host, port] = [new Uint8Array(64), new Uint8Array(8)];
for (let at = list && addressOf(list); at !== null;) {
  const { ai_addr, ai_addrlen, ai_socktype, ai_next } = overlay(at, Addrinfo);
  const flags = NI_NUMERICHOST | NI_NUMERICSERV;
  check(getnameinfo(ai_addr, ai_addrlen, host, host.length, port, port.length, flags));
  console.log(`${readString(host)}:${readString(port)} ${KINDS[ai_socktype]}`);
  at = ai_next;
}
