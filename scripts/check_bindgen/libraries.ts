// The real headers that are checked, from Debian's packages.

import assert from "node:assert/strict";
import { pointerTo, read, ref } from "../../mod.ts";

export interface Subject {
  /** The library's short name, and its module's. */
  readonly name: string;
  readonly debian: string;
  readonly headers: string[];
  readonly pkgConfig?: string;
  /** The files whose functions gcc counts as the library's. */
  readonly files: RegExp;
  /** Makes a few calls through the module, and checks what they give. */
  use(module): void;
  /** Constants that the header defines by the compiler, or by whether that optimises. */
  readonly byCompiler?: RegExp;
}

const GLIBC =
  `alloca ctype dirent dlfcn errno fcntl locale math netdb netinet/in poll pthread pwd sched signal stdio
  stdlib string strings sys/epoll sys/mman sys/socket sys/stat sys/timex sys/wait termios time unistd wchar`;

export const SUBJECTS: Subject[] = [{
  name: "sqlite3",
  debian: "libsqlite3-dev",
  headers: ["sqlite3.h"],
  files: /sqlite3/,
  use(sq) {
    const db = ref(pointerTo(sq.sqlite3));
    assert.equal(sq.sqlite3_open(":memory:", db), sq.SQLITE_OK);
    let answer;
    const row = (_user, _count, values) => (answer = read(values, "Z"), 0);
    sq.sqlite3_exec(db.value, sq.sqlite3_mprintf("SELECT %Q || %lld", "it's", 7n), row, null, null);
    assert.equal(answer, "it's7");
  },
}, {
  name: "z",
  debian: "zlib1g-dev",
  headers: ["zlib.h"],
  files: /zlib/,
  use(z) {
    const [text, packed] = [new Uint8Array(1000), new Uint8Array(100)];
    const stream = ref(z.z_stream, {
      next_in: text,
      avail_in: 1000,
      next_out: packed,
      avail_out: 100,
    });
    // zlib refuses a stream whose size is not the one that it was built with.
    assert.equal(z.deflateInit(stream, z.Z_BEST_SPEED), z.Z_OK);
    assert.equal(z.deflate(stream, z.Z_FINISH), z.Z_STREAM_END);
    assert.equal(stream.get("total_in"), 1000n);
  },
}, {
  name: "git2",
  debian: "libgit2-dev",
  headers: ["git2.h"],
  files: /git2/,
  use(git) {
    git.git_libgit2_init();
    const options = ref(git.git_clone_options);
    git.git_clone_options_init(options, git.GIT_CLONE_OPTIONS_VERSION);
    assert.deepEqual(options.value, git.GIT_CLONE_OPTIONS_INIT);
  },
}, {
  name: "curl",
  debian: "libcurl4-openssl-dev",
  headers: ["curl/curl.h"],
  files: /curl\//,
  use: (curl) => assert.equal(curl.curl_getdate("02 Jan 1970 00:00 GMT", null), 86_400n),
}, {
  name: "SDL2",
  debian: "libsdl2-dev",
  headers: ["SDL2/SDL.h"],
  files: /SDL2\//,
  byCompiler: /^SDL_ASSERT_LEVEL$/,
  use(sdl) {
    const [a, b] = [{ x: 0, y: 0, w: 5, h: 5 }, { x: 3, y: 4, w: 5, h: 5 }];
    const both = ref(sdl.SDL_Rect);
    sdl.SDL_IntersectRect(a, b, both);
    assert.deepEqual(both.value, { x: 3, y: 4, w: 2, h: 1 });
  },
}, {
  name: "glib-2.0",
  debian: "libglib2.0-dev",
  headers: ["glib.h"],
  pkgConfig: "glib-2.0",
  files: /glib-2\.0\//,
  use(glib) {
    const date = read(glib.g_date_new_dmy(29, glib.G_DATE_FEBRUARY, 2024), glib.GDate);
    assert.deepEqual([date.day, date.month, date.year], [29, 2, 2024]);
    assert.equal(glib.glib_major_version.value, glib.GLIB_MAJOR_VERSION);
  },
}, {
  name: "ssl",
  debian: "libssl-dev",
  headers: ["openssl/ssl.h", "openssl/evp.h"],
  files: /openssl\//,
  use(ssl) {
    const context = ssl.SSL_CTX_new(ssl.TLS_method());
    ssl.SSL_CTX_set_min_proto_version(context, ssl.TLS1_3_VERSION);
    assert.equal(ssl.SSL_CTX_get_min_proto_version(context), BigInt(ssl.TLS1_3_VERSION));
    assert.equal(ssl.EVP_MD_size(ssl.EVP_sha256()), 32);
  },
}, {
  name: "lua5.4",
  debian: "liblua5.4-dev",
  headers: ["lua.h", "lauxlib.h", "lualib.h"],
  pkgConfig: "lua5.4",
  files: /lua5\.4\//,
  use(lua) {
    const state = lua.luaL_newstate();
    lua.luaL_loadstring(state, "return 6 * 7");
    assert.equal(lua.lua_pcall(state, 0, 1, 0), lua.LUA_OK);
    assert.equal(lua.lua_tointeger(state, -1), 42n);
  },
}, {
  name: "vulkan",
  debian: "libvulkan-dev",
  headers: ["vulkan/vulkan.h"],
  files: /vulkan\//,
  use(vk) {
    const version = ref("I");
    assert.equal(vk.vkEnumerateInstanceVersion(version), vk.VK_SUCCESS);
    assert.ok(version.value >= vk.VK_API_VERSION_1_3);
  },
}, {
  // libm's handle finds libc's symbols too.
  name: "m",
  debian: "libc6-dev",
  headers: GLIBC.split(/\s+/).map((name) => `${name}.h`),
  files: /./,
  byCompiler: /^__HAVE_\w*FLOAT/,
  use(c) {
    const status = ref(c.struct_stat);
    assert.equal(c.stat("/", status), 0);
    assert.equal(status.get("st_mode") & c.S_IFMT, c.S_IFDIR);
    assert.deepEqual(c.$library.bind(c.close, { errno: true })(-1), { value: -1, errno: c.EBADF });
    assert.equal(c.fileno(c.stderr.value), c.STDERR_FILENO);
    assert.equal(c.powl(2, 10), 1024);
  },
}];
