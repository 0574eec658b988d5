// Hashing, key derivation and randomness, all from OpenSSL. Keys and digests are raw bytes.
#pragma once

#include <cstddef>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>

namespace fedmc {

// Of the pieces, each preceded by its length.
std::string Sha256(std::initializer_list<std::string_view> pieces);

std::string HmacSha256(std::string_view key, std::string_view message);

// HKDF with SHA-256.
std::string DeriveKey(std::string_view secret, std::string_view context, size_t size);

void FillRandom(std::span<std::byte> bytes);
std::string RandomBytes(size_t size);

}  // namespace fedmc
