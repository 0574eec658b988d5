#pragma once

#include "common/files/file.h"
#include "common/options/option.h"

namespace fedmc {

// Sets `options` from a YAML file. An unknown, repeated or ill-typed key is an error that names
// the file, the line and the key.
Status ApplyConfigFile(const Path& path, const Options& options);
// The same for a file that has other keys too, which are passed over.
Status ApplyPartOfConfigFile(const Path& path, const Options& options);

}  // namespace fedmc
