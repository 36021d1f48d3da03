// Reads the URL that is given, or else this file, with libcurl on another thread.
// First: tsdc bindgen curl/curl.h --library curl --out curl.ts
import process from "node:process";
import { newCallback, own, readBytes, ref } from "tsdc";
import * as curl from "./curl.ts";

function check(code: curl.CURLcode): void {
  if (code !== curl.CURLE_OK) throw new Error(`${curl.curl_easy_strerror(code)}`);
}

const decoder = new TextDecoder();
let body = "";
using receive = newCallback(curl.curl_write_callback, (data, size, count) => {
  body += decoder.decode(readBytes(data, Number(size * count)), { stream: true });
  return size * count;
});

check(curl.curl_global_init(curl.CURL_GLOBAL_DEFAULT));
using handle = own(curl.curl_easy_init(), curl.curl_easy_cleanup);
check(curl.curl_easy_setopt(handle, curl.CURLOPT_URL, process.argv[2] ?? import.meta.url));
check(curl.curl_easy_setopt(handle, curl.CURLOPT_WRITEFUNCTION, receive));
check(await curl.$library.bind(curl.curl_easy_perform, { async: true })(handle));

const size = ref(curl.curl_off_t);
check(curl.curl_easy_getinfo(handle, curl.CURLINFO_SIZE_DOWNLOAD_T, size));
console.log(`${size.value} bytes, starting with: ${body.split("\n")[0]}`);
