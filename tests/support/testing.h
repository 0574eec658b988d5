#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <fstream>
#include <string>
#include <string_view>

#include "common/files/file.h"

#define ASSERT_OK(expression) ASSERT_EQ((expression), ::fedmc::OkStatus())

#include "tests/support/namespaces.h"

namespace fedmc {

// A folder that is removed with this object.
class ScratchFolder {
 public:
  ScratchFolder() {
    std::string pattern = std::filesystem::temp_directory_path() / "fedmc-test-XXXXXX";
    path_ = mkdtemp(pattern.data());
  }
  ~ScratchFolder() { std::filesystem::remove_all(path_); }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  Path operator/(const std::string& name) const { return path_ / name; }

  Path Write(const std::string& name, std::string_view bytes) const {
    std::filesystem::remove(path_ / name);
    std::ofstream(path_ / name, std::ios::binary) << bytes;
    return path_ / name;
  }

 private:
  Path path_;
};

// Whether `status` is an error whose message holds `text`.
inline testing::AssertionResult FailsWith(const Status& status, std::string_view text) {
  if (!status.ok() && Message(status).find(text) != std::string::npos)
    return testing::AssertionSuccess();
  return testing::AssertionFailure()
         << "wanted an error with \"" << text << "\", and got " << status;
}

}  // namespace fedmc
