#pragma once

#include <functional>
#include <memory>
#include <pugixml.hpp>
#include <string>
#include <string_view>

#include "common/files/text_source.h"
#include "node/input/packed/compressed.h"

namespace fedmc {

// Names are compared without their namespace prefixes, which each program picks for itself.
bool HasName(pugi::xml_node node, std::string_view name);
pugi::xml_node ChildOf(pugi::xml_node node, std::string_view name);

// Streams the elements of one name out of a part of a workbook, so that only one is in memory at a
// time. Such elements must not nest.
class XmlElements {
 public:
  static StatusOr<std::unique_ptr<XmlElements>> Open(const ZipArchive& zip, const std::string& part,
                                                     std::string_view name);

  // Null at the end. It lasts until the next call.
  StatusOr<pugi::xml_node> Next();

 private:
  XmlElements() = default;

  // Where the next tag of that name starts, at or after `from`.
  size_t FindTag(size_t from, bool closing) const;
  // Just past the element that starts at `start`, if all of it has been read.
  size_t FindEnd(size_t start) const;
  Status Damaged(std::string_view why) const;

  std::unique_ptr<TextSource> source_;  // null once it has ended
  Path path_;
  std::string part_;
  std::string name_;
  std::string text_;
  size_t position_ = 0;
  pugi::xml_document element_;
};

Status ForEachElement(const ZipArchive& zip, const std::string& part, std::string_view name,
                      const std::function<Status(pugi::xml_node)>& take);

}  // namespace fedmc
