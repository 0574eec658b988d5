// Made-up federations for the tutorials, in the forms that real exports have.
#pragma once

#include <string>
#include <vector>

#include "common/base/random.h"

namespace fedmc::cli {

struct ExampleFile {
  std::string name;
  std::string about;  // a few words on what it holds
  std::string text;
};

using Example = std::vector<ExampleFile>;

// `size` multiplies the customers, the patients or the days.
Example ShopsExample(int size, Random& random);
Example ClinicsExample(int size, Random& random);
Example SensorsExample(int size, Random& random);

}  // namespace fedmc::cli
