// A virtual C++ method that returns std::string. Give it the path of the compiled greeter.cpp.
import process from "node:process";
import { alloc, bind, cppClass, dlopen, find, read, release } from "tsdc";

using library = dlopen(process.argv[2], {
  greeter: ")p",
  string_text: "p)Z",
  string_destroy: "p)v",
});
const { greeter, string_text, string_destroy } = library.symbols;
const size = Number(read(find(library.library, "string_size"), "L"));

// An object starts with the address of its table of virtual methods.
const object = greeter();
const greet = bind(read(read(object, "p"), "p")!, "_*pZ)A", { aggregates: [cppClass({ size })] });

for (const name of ["Ada", "a name too long to fit inside the string object"]) {
  // The result is built in place and never moved: a short std::string points into itself.
  const string = greet(object, name, alloc(size));
  console.log(string_text(string));
  string_destroy(string);
  release(string);
}
