#include "common/files/archive.h"

#include <unistd.h>

#include <algorithm>
#include <bit>
#include <map>

#include "common/base/bytes.h"
#include "common/base/text.h"
#include "common/files/checksum.h"

namespace fedmc {
namespace {

static_assert(std::endian::native == std::endian::little, "files and messages are little-endian");

constexpr size_t kMostMatrices = 1024;

class ArchiveWriter final : public Archive {
 public:
  ArchiveWriter(const File& file, Format format) : file_(file), format_(format) {}

  Status Run(const Persister& persist) {
    RETURN_IF_ERROR(Put(kArchiveMagic));
    RETURN_IF_ERROR(PutLabel(format_.name, format_.version));
    persist(*this);
    RETURN_IF_ERROR(status());
    const uint64_t sum = checksum_.Value();
    return file_.Write(BytesOf(sum));
  }

  uint32_t version() const override { return format_.version; }

 private:
  bool loading() const override { return false; }

  Status TransferField(const std::string& name, size_t element_size, size_t count,
                       const Storage& storage) override {
    RETURN_IF_ERROR(PutLabel(name, element_size * count));
    return Put({static_cast<const char*>(storage(count)), element_size * count});
  }

  Status PutLabel(std::string_view name, uint64_t number) {
    std::string label(1, static_cast<char>(name.size()));
    return Put(label.append(name).append(BytesOf(number)));
  }

  Status Put(std::string_view bytes) {
    // The disk works on one stretch while the next is summed and copied.
    constexpr size_t kStretch = size_t{1} << 20U;
    for (size_t done = 0; done < bytes.size(); done += kStretch) {
      if (done > 0) file_.BeginSync();
      checksum_.Add(bytes.substr(done, kStretch));
      RETURN_IF_ERROR(file_.Write(bytes.substr(done, kStretch)));
    }
    return OkStatus();
  }

  const File& file_;
  Format format_;
  Checksum checksum_;
};

class ArchiveReader final : public Archive {
 public:
  ArchiveReader(const File& file, Format format) : file_(file), format_(format) {}

  Status Run(const Persister& persist) {
    RETURN_IF_ERROR(VerifyChecksum());
    std::string name;
    uint64_t version = 0;
    RETURN_IF_ERROR(TakeLabel(name, version));
    if (name != format_.name) {
      return InputError("it is a fedmc {} file, not a {} file", Quote(name), format_.name);
    }
    if (version < 1 || version > format_.version) {
      return InputError("it has {} format {}, and this fedmc reads up to {}; upgrade fedmc",
                        format_.name, version, format_.version);
    }
    version_ = version;
    if (named()) RETURN_IF_ERROR(IndexFields());
    persist(*this);
    return status();
  }

  uint32_t version() const override { return version_; }

 private:
  bool loading() const override { return true; }
  bool named() const { return version_ >= format_.named_from; }

  // Makes the next byte the one that has `left` bytes from it up to the checksum.
  void MoveTo(uint64_t left) {
    left_ = left;
    lseek(file_.descriptor(), -static_cast<off_t>(left + sizeof(uint64_t)), SEEK_END);
  }

  Status IndexFields() {
    while (left_ > 0) {
      const uint64_t place = left_;
      std::string name;
      uint64_t bytes = 0;
      RETURN_IF_ERROR(TakeLabel(name, bytes));
      if (bytes > left_ || !places_.emplace(name, place).second)
        return InputError("it is damaged at the field {}", Printable(name));
      MoveTo(left_ - bytes);
    }
    return OkStatus();
  }

  // Leaves the file just past its magic bytes.
  Status VerifyChecksum() {
    std::string block(kArchiveMagic.size(), '\0');
    left_ = file_.Size();
    if (!Take(block.data(), block.size()).ok() || block != kArchiveMagic) {
      return InputError("it is damaged, or is not a fedmc {} file", format_.name);
    }
    Checksum checksum;
    checksum.Add(block);
    uint64_t stored = 0;
    while (left_ > sizeof stored) {
      block.resize(std::min<uint64_t>(left_ - sizeof stored, 1U << 18U));
      RETURN_IF_ERROR(Take(block.data(), block.size()));
      checksum.Add(block);
    }
    RETURN_IF_ERROR(Take(&stored, sizeof stored));
    if (stored != checksum.Value()) return InputError("it is damaged: its checksum does not match");
    MoveTo(file_.Size() - kArchiveMagic.size() - sizeof stored);
    return OkStatus();
  }

  Status TransferField(const std::string& name, size_t element_size, size_t /*count*/,
                       const Storage& storage) override {
    if (named()) {
      const auto place = places_.find(name);
      if (place == places_.end()) return OkStatus();
      MoveTo(place->second);
    }
    std::string found;
    uint64_t bytes = 0;
    RETURN_IF_ERROR(TakeLabel(found, bytes));
    if (found == name && bytes <= left_ && bytes % element_size == 0) {
      void* target = storage(bytes / element_size);
      if (target != nullptr || bytes == 0) return Take(target, bytes);
    }
    return InputError("it is damaged at the field {}", name);
  }

  Status TakeLabel(std::string& name, uint64_t& number) {
    uint8_t length = 0;
    RETURN_IF_ERROR(Take(&length, 1));
    name.resize(length);
    RETURN_IF_ERROR(Take(name.data(), length));
    return Take(&number, sizeof number);
  }

  Status Take(void* target, size_t size) {
    ASSIGN_OR_RETURN(const size_t got, file_.Read(target, std::min<uint64_t>(size, left_)));
    left_ -= got;
    return got == size ? OkStatus() : InputError("it is damaged: it ends too soon");
  }

  const File& file_;
  Format format_;
  uint32_t version_ = 0;
  uint64_t left_ = 0;
  std::map<std::string, uint64_t> places_;  // of each field's label, as `left_`
};

}  // namespace

void Archive::Transfer(std::string_view name, size_t element_size, size_t count,
                       const Storage& storage) {
  if (status_.ok())
    status_ = TransferField(prefix_ + std::string(name), element_size, count, storage);
}

void Archive::Reject(std::string_view name) {
  status_.Update(InputError("it is damaged at the field {}{}", prefix_, name));
}

void Archive::Field(std::string_view name, std::vector<std::string>& texts) {
  std::string packed = loading() ? "" : PackTexts(texts);
  Field(name, packed);
  if (loading() && !UnpackTexts(packed, texts)) Reject(name);
}

void Archive::Field(std::string_view name, Matrix& matrix) {
  if (loading()) matrix = {};
  std::vector<uint32_t> shape{static_cast<uint32_t>(matrix.rows()),
                              static_cast<uint32_t>(matrix.columns())};
  Field(std::string(name) + ".shape", shape);
  if (!loading()) {
    return Transfer(name, sizeof(double), matrix.size(),
                    [&](size_t /*count*/) { return matrix.cells().data(); });
  }
  const bool has_shape = shape.size() == 2;
  const uint64_t cells = has_shape ? uint64_t{shape[0]} * shape[1] : 0;
  // Until the file has shown that it holds the cells, none is allocated.
  if (has_shape && cells == 0) matrix = Matrix(shape[0], shape[1]);
  bool fits = has_shape && cells == 0;
  Matrix unwanted;
  Transfer(name, sizeof(double), 0, [&](size_t count) {
    fits = has_shape && count == cells;
    Matrix& read =
        fits ? matrix = Matrix::Unset(shape[0], shape[1]) : unwanted = Matrix::Unset(count, 1);
    return read.cells().data();
  });
  if (!fits) Reject(name);
}

void Archive::Field(std::string_view name, std::vector<Matrix>& matrices) {
  uint64_t count = matrices.size();
  Field(std::string(name) + ".count", count);
  if (count > kMostMatrices) return Reject(name);
  matrices.resize(count);
  for (Matrix& matrix : matrices) Field(name, matrix);
}

Status WriteArchive(const File& file, Format format, const Persister& persist) {
  return ArchiveWriter(file, format).Run(persist);
}

Status SaveArchive(const Path& path, Format format, const Persister& persist, Access access) {
  ASSIGN_OR_RETURN(ReplacementFile output, ReplacementFile::Open(path, access));
  RETURN_IF_ERROR(WriteArchive(output.file(), format, persist));
  return output.Commit();
}

Status LoadArchive(const Path& path, Format format, const Persister& persist) {
  ASSIGN_OR_RETURN(const File file, File::OpenToRead(path));
  return WithContext(ArchiveReader(file, format).Run(persist), "cannot load " + path.string());
}

}  // namespace fedmc
