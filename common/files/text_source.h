// Text files as people save them: plain or gzipped, in UTF-8, UTF-16 or a code page.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/status.h"
#include "common/files/byte_source.h"

namespace fedmc {

// Streams a file's text with no byte-order mark. UTF-16, UTF-32 and a named encoding come out as
// UTF-8. Other bytes pass unchanged, since only the whole file can tell UTF-8 from Windows-1252:
// give the texts that are kept to SettleEncoding.
class TextSource {
 public:
  // `encoding` is an iconv name, or empty to detect it. Pipes work too.
  static StatusOr<std::unique_ptr<TextSource>> Open(const Path& path, const std::string& encoding);
  // The same of bytes that are unpacked already. `path` names them in errors.
  static StatusOr<std::unique_ptr<TextSource>> Decode(std::unique_ptr<ByteSource> bytes,
                                                      const Path& path,
                                                      const std::string& encoding);
  virtual ~TextSource() = default;

  // Appends the next stretch to `text`. False at the end of the file.
  virtual StatusOr<bool> ReadMore(std::string& text) = 0;

  // Empty if the file does not say.
  virtual const std::string& encoding() const = 0;
};

// `text` if it is UTF-8, and otherwise its reading as Windows-1252.
std::string AsUtf8(std::string_view text);

// Converts all the lists from Windows-1252 if any text is not UTF-8, and says whether it did.
// Fails if they mix the two.
StatusOr<bool> SettleEncoding(const std::vector<std::vector<std::string>*>& lists);

}  // namespace fedmc
