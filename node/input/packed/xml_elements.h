#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "node/input/packed/compressed.h"

namespace fedmc::node {

struct XmlElement {
  std::string name;  // without its namespace prefix, which each program picks for itself
  std::vector<std::pair<std::string, std::string>> attributes;  // these keep their prefixes
  std::string text;                                             // all that is in no child
  std::vector<XmlElement> children;

  // The first of that name, or else an element with no name and nothing in it.
  const XmlElement& Child(std::string_view wanted) const;
  std::string_view Attribute(std::string_view wanted, std::string_view absent = "") const;
  // The whole number that an attribute starts with. 0 if it has none, or a negative one.
  uint64_t Number(std::string_view wanted) const;
};

// Streams the elements of one name, or of several between spaces, out of a part of a workbook, so
// that few are in memory at a time. It refuses a part that is not well formed or that defines an
// entity, and opens nothing that a part refers to. Texts are as TextSource gives them, so they may
// not be UTF-8.
class XmlElements {
 public:
  static StatusOr<std::unique_ptr<XmlElements>> Open(const ZipArchive& zip, const std::string& part,
                                                     std::string_view name);
  virtual ~XmlElements() = default;

  // Empty at the end.
  virtual StatusOr<std::optional<XmlElement>> Next() = 0;
};

Status ForEachElement(const ZipArchive& zip, const std::string& part, std::string_view name,
                      const std::function<Status(const XmlElement&)>& take);

}  // namespace fedmc::node
