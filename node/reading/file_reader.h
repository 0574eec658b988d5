#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "common/files/text_source.h"
#include "node/reading/attempt.h"
#include "node/reading/excerpt.h"

namespace fedmc::node {

// How many of these row ids and column ids a model knows. It tells which way round a file is, after
// training on a transposed one.
using KnownIds = std::function<size_t(const Ids& rows, const Ids& columns)>;

// One file, to be read in one way after another. A pipe can be, if its first reading took it whole.
class FileReader {
 public:
  FileReader(Path path, LayoutHints hints, KnownIds known)
      : path_(std::move(path)), hints_(std::move(hints)), known_(std::move(known)) {}

  // An error does not name the file, unless `Named` would leave it as it is.
  StatusOr<Attempt> Read(InputOptions options);
  Status Named(const Status& error) const;

  // The rest is for after a first reading.

  bool CanReadAgain() const { return is_regular_ || head_is_whole_; }
  // Whether that got as far as lines of fields, which other options might read better.
  bool HasOtherReadings(const Status& outcome) const;
  // `options` with what the file's format settles.
  InputOptions Suited(InputOptions options) const;
  // As TakeExcerpt, as far as a pipe allows.
  std::string Excerpt(const InputOptions& options, const WantedLines& wanted);
  // Those of opening it, such as that it has other sheets.
  const std::vector<std::string>& warnings() const { return opened_.warnings; }

 private:
  Status Polish(EntryList& list, const InputOptions& options) const;

  Path path_;
  LayoutHints hints_;
  KnownIds known_;
  ReadReport opened_;
  std::string encoding_;
  std::string head_;  // of a pipe
  bool has_lines_ = false;
  bool is_regular_ = false;
  bool head_is_whole_ = false;
};

}  // namespace fedmc::node
