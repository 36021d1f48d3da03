// A virtual C++ method that returns std::string. Give it the path of the compiled greeter.cpp.
import process from "node:process";
import { alloc, cppClass, dlopen, func, own, read } from "tsdc";

using library = dlopen(process.argv[2], {
  greeter: ")p",
  string_text: "p)Z",
  string_destroy: "p)v",
  string_size: { type: "L" },
});
const { greeter, string_text, string_destroy, string_size } = library.symbols;
const Greet = func(["p", "Z"], cppClass({ size: Number(string_size) }), { mode: "_*" });

// An object starts with the address of its table of virtual methods.
const object = greeter();
const greet = read(read(object, "p"), Greet)!;

for (const name of ["Ada", "a name too long to fit inside the string object"]) {
  // The result is built in place and never moved: a short std::string points into itself.
  using string = own(alloc(string_size));
  greet(object, name, string);
  console.log(string_text(string));
  string_destroy(string);
}
