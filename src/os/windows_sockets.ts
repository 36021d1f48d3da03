import type { Sender } from "../../runtimes/runtime.ts";
import { systemFunctions } from "./c_functions.ts";
import { addressIn } from "./windows_loader.ts";

const WINSOCK = "ws2_32.dll";
const AF_INET = 2;
const SOCK_STREAM = 1;
const IPPROTO_TCP = 6;
const TCP_NODELAY = 1;
const WSA_FLAG_NO_HANDLE_INHERIT = 0x80;
const ADDRESS_BYTES = 16;

const winsock = systemFunctions(() => WINSOCK, {
  WSASocketW: "iiipii)L",
  connect: "Lbi)i",
  getsockname: "Lbb)i",
  setsockopt: "Liibi)i",
  closesocket: "L)i",
});

/** Connects to a port on 127.0.0.1. Whoever listens there has started Winsock. */
export function connectToLoopback(port: number): Sender & { readonly port: number } {
  const address = new Uint8Array(ADDRESS_BYTES);
  address.set([AF_INET, 0, port >> 8, port, 127, 0, 0, 1]);
  const flags = WSA_FLAG_NO_HANDLE_INHERIT;
  const socket: bigint = winsock.WSASocketW(AF_INET, SOCK_STREAM, IPPROTO_TCP, 0n, 0, flags);
  if (winsock.connect(socket, address, ADDRESS_BYTES) !== 0) {
    winsock.closesocket(socket);
    throw new Error("cannot connect the socket that other threads wake JS with");
  }
  winsock.setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, Int32Array.of(1), 4);
  winsock.getsockname(socket, address, Int32Array.of(ADDRESS_BYTES));
  const send = addressIn(WINSOCK, "send");
  return {
    port: address[2] << 8 | address[3],
    // Any readable byte will do.
    send: [send, socket, send, 1n, 0n],
    close: [addressIn(WINSOCK, "closesocket"), socket],
  };
}
