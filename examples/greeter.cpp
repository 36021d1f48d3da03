// The library for cpp_string.ts:  c++ -shared -fPIC greeter.cpp -o libgreeter.so
#include <string>

class Greeter {
  std::string greeting = "Hello, ";

 public:
  virtual std::string greet(const char *name) const { return greeting + name; }
};

extern "C" {
extern const size_t string_size = sizeof(std::string);
const Greeter *greeter() { static Greeter one; return &one; }
const char *string_text(const std::string *string) { return string->c_str(); }
void string_destroy(std::string *string) { string->~basic_string(); }
}
