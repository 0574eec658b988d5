#include "common/files/npy.h"

#include <fcntl.h>

#include "common/base/bytes.h"
#include "common/files/run_folder.h"

namespace fedmc {

std::string NpyBytes(const Matrix& matrix) {
  constexpr uint16_t kHeaderBytes = 118;  // so that the numbers start at byte 128
  const std::string header =
      fmt::format("{{'descr': '<f8', 'fortran_order': False, 'shape': ({}, {})}}", matrix.rows(),
                  matrix.columns());
  std::string bytes("\x93NUMPY\x01\0", 8);
  bytes.append(BytesOf(kHeaderBytes))
      .append(header)
      .append(kHeaderBytes - 1 - header.size(), ' ')
      .append("\n");
  return bytes.append(BytesOf(matrix.cells()));
}

Status SaveIterate(const Path& folder, int round, const Matrix& u) {
  RETURN_IF_ERROR(MakeFolder(folder / kIteratesFolder));
  const Path path = folder / kIteratesFolder / fmt::format("{:06}.npy", round);
  ASSIGN_OR_RETURN(const File file, File::Open(path, O_WRONLY | O_CREAT | O_TRUNC));
  return file.Write(NpyBytes(u));
}

}  // namespace fedmc
