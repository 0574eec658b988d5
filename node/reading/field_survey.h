#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <algorithm>
#include "node/input/sample.h"
#include "node/reading/reading.h"

namespace fedmc::node {

using FieldList = std::vector<uint32_t>;

// What each field of a sample holds, and so which roles it could have.
class FieldSurvey {
 public:
  enum class Kind {
    kEmpty,
    kTime,      // a date, or a moment
    kClock,     // a time of day
    kTimePart,  // a year, or a part of one beside it
    kCounter,   // the line's number
    kLabel,     // text, or whole numbers under the name of an id
    kMeasure,
  };

  struct Field {
    std::string name;  // empty with no header
    Kind kind = Kind::kEmpty;
    size_t filled = 0;
    size_t distinct = 0;
    bool text = false;
    bool whole = false;
    // Of a measure: its cells that need --formatted, and the different texts that are no number.
    size_t formatted = 0;
    std::vector<std::string> words = {};
  };

  // `sample` must outlive it.
  FieldSurvey(const Sample& sample, const InputOptions& options);

  bool header() const { return header_; }
  size_t lines() const { return sample_.records.size() - (header_ ? 1 : 0); }
  size_t width() const { return fields_.size(); }
  const Field& operator[](uint32_t field) const { return fields_[field]; }

  // Without those that --ignore names.
  FieldList OfKind(Kind kind) const;
  bool IsGivenAsId(uint32_t field) const { return std::ranges::count(given_ids_, field) > 0; }
  // The ways to tell a line's time, the likeliest first: one field, or several together.
  std::vector<FieldList> TimeKeys() const;
  // How many different texts these have together.
  size_t Distinct(const FieldList& fields) const;
  // Whether they tell the lines apart, but for a few.
  bool IsKey(const FieldList& fields) const;
  // Whether half of the lines follow the one before by the same step.
  bool StepsEvenly(const FieldList& time_key) const;

  // As an option names them.
  std::string Spell(const FieldList& fields, std::string_view separator) const;
  // Adds what it takes to read these as values.
  void AddNeedsOf(const FieldList& measures, Reading& reading) const;

 private:
  const std::string& Cell(size_t line, uint32_t field) const;
  Field Survey(uint32_t field) const;
  Kind KindOfNumbers(uint32_t field, const Field& found) const;

  const Sample& sample_;
  InputOptions options_;
  bool header_;
  std::vector<Field> fields_;
  FieldList ignored_;
  FieldList given_ids_;
};

}  // namespace fedmc::node
