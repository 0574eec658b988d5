// A request's JSON, read with errors that say where it is wrong.
#pragma once

#include <initializer_list>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>

#include "common/base/status.h"
#include "common/files/catalogue.h"

namespace fedmc::cli {

// Unlike Json, it finds a key without reading all the others, which a client could make many.
using GivenJson = nlohmann::json;

inline constexpr int kDeepestNesting = 8;
// Of the entries, the cells, or the fields of a record.
inline constexpr size_t kMostItems = 10'000;

StatusOr<GivenJson> ParseBody(const std::string& body);

// A text as it is, and a number or a flag as JSON spells it. Empty for anything else.
std::optional<std::string> ScalarText(const GivenJson& value);

// One object. A key whose value is null counts as absent.
class Fields {
 public:
  // `place` names it in messages, as "entries[2]"; it is empty for the body. `object` must outlive
  // the result. Fails unless it is an object whose keys are all `known`.
  static StatusOr<Fields> Of(const GivenJson& object, std::string place,
                             std::initializer_list<std::string_view> known);

  // Null if it is absent.
  const GivenJson* Find(const char* key) const;

  // An id is a text, or a whole number.
  StatusOr<std::optional<std::string>> Id(const char* key) const;
  StatusOr<std::string> RequiredId(const char* key) const;
  StatusOr<std::optional<Ids>> IdList(const char* key) const;
  StatusOr<int> Integer(const char* key, int lowest, int highest, int usual) const;
  StatusOr<bool> Flag(const char* key) const;
  // Each is empty if it is absent, and has at most kMostItems.
  StatusOr<const GivenJson*> Array(const char* key) const;
  StatusOr<const GivenJson*> Object(const char* key) const;

  // As in `"entries[2].row" must be WHAT`.
  Status MustBe(std::string_view key, std::string_view what) const;

 private:
  Fields(const GivenJson& object, std::string place) : object_(&object), place_(std::move(place)) {}

  StatusOr<const GivenJson*> Items(const char* key, const GivenJson& none) const;

  const GivenJson* object_;
  std::string place_;
};

}  // namespace fedmc::cli
