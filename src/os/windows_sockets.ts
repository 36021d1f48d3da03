/** Windows has no `socketpair`, so two sockets meet through a listener on the loopback address. */
import type { SocketPair } from "../../runtimes/runtime.ts";
import { systemFunctions } from "./c_functions.ts";
import { addressIn } from "./windows_loader.ts";

const WINSOCK = "ws2_32.dll";
const WINSOCK_2_2 = 0x202;
const WSADATA_BYTES = 408;
const AF_INET = 2;
const SOCK_STREAM = 1;
const IPPROTO_TCP = 6;
const TCP_NODELAY = 1;
const WSA_FLAG_OVERLAPPED = 0x01;
const WSA_FLAG_NO_HANDLE_INHERIT = 0x80;
const INVALID_SOCKET = 2n ** 64n - 1n;
const ADDRESS_BYTES = 16;

const winsock = systemFunctions(() => WINSOCK, {
  WSAStartup: "ib)i",
  WSASocketW: "iiipii)L",
  bind: "Lbi)i",
  listen: "Li)i",
  connect: "Lbi)i",
  accept: "Lbb)L",
  getsockname: "Lbb)i",
  setsockopt: "Liibi)i",
  closesocket: "L)i",
});

function newSocket(): bigint {
  const flags = WSA_FLAG_OVERLAPPED | WSA_FLAG_NO_HANDLE_INHERIT;
  return winsock.WSASocketW(AF_INET, SOCK_STREAM, IPPROTO_TCP, 0n, 0, flags);
}

function addressOf(socket: bigint): Uint8Array {
  const address = new Uint8Array(ADDRESS_BYTES);
  winsock.getsockname(socket, address, Int32Array.of(ADDRESS_BYTES));
  return address;
}

/** Another process may have connected first. */
function acceptFrom(listener: bigint, client: bigint): bigint {
  for (const peer = new Uint8Array(ADDRESS_BYTES);;) {
    const accepted: bigint = winsock.accept(listener, peer, Int32Array.of(ADDRESS_BYTES));
    if (accepted === INVALID_SOCKET || `${peer}` === `${addressOf(client)}`) return accepted;
    winsock.closesocket(accepted);
  }
}

export function windowsSocketPair(): SocketPair {
  winsock.WSAStartup(WINSOCK_2_2, new Uint8Array(WSADATA_BYTES));
  const anyLoopbackPort = new Uint8Array(ADDRESS_BYTES);
  anyLoopbackPort.set([AF_INET, 0, 0, 0, 127, 0, 0, 1]);
  const [listener, writer] = [newSocket(), newSocket()];
  const connected = winsock.bind(listener, anyLoopbackPort, ADDRESS_BYTES) === 0 &&
    winsock.listen(listener, 1) === 0 &&
    winsock.connect(writer, addressOf(listener), ADDRESS_BYTES) === 0;
  const reader = connected ? acceptFrom(listener, writer) : INVALID_SOCKET;
  winsock.closesocket(listener);
  if (reader === INVALID_SOCKET) {
    winsock.closesocket(writer);
    throw new Error("cannot open the pair of sockets that other threads wake JS with");
  }
  winsock.setsockopt(writer, IPPROTO_TCP, TCP_NODELAY, Int32Array.of(1), 4);
  const send = addressIn(WINSOCK, "send");
  return {
    reader: Number(reader),
    // Any readable byte will do.
    send: [send, writer, send, 1n, 0n],
    closeWriter: [addressIn(WINSOCK, "closesocket"), writer],
  };
}
