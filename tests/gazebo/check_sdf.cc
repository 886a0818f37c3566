// Loads the SDF file that it is given, and prints what libsdformat finds wrong, unknown tags included.
#include <iostream>
#include <sdf/ParserConfig.hh>
#include <sdf/Root.hh>

int main(int count, char **words) {
  if (count != 2) return 2;
  sdf::ParserConfig config;
  config.SetUnrecognizedElementsPolicy(sdf::EnforcementPolicy::WARN);
  const sdf::Errors errors = sdf::Root().Load(words[1], config);
  for (const sdf::Error &error : errors) std::cerr << error.Message() << "\n";
  return errors.empty() ? 0 : 1;
}
