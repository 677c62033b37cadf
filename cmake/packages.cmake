# The Debian packages: one for each install component.
string(REGEX MATCH "[0-9]+" pg_major "${pg_version}")

set(CPACK_GENERATOR DEB)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
string(JSON CPACK_PACKAGE_CONTACT GET "${metadata}" maintainer)
string(JSON CPACK_PACKAGE_DESCRIPTION_SUMMARY GET "${metadata}" abstract)

macro(describe_package component name depends description)
  string(TOUPPER ${component} upper)
  set(CPACK_DEBIAN_${upper}_PACKAGE_NAME ${name})
  set(CPACK_DEBIAN_${upper}_PACKAGE_DEPENDS "${depends}")
  set(CPACK_DEBIAN_${upper}_DESCRIPTION "${description}")
  install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/${name} RENAME copyright COMPONENT ${component})
endmacro()

# A later minor release's headers may use functions that an earlier server lacks.
describe_package(server postgresql-${pg_major}-ibeet "postgresql-${pg_major} (>= ${pg_version})"
  "The ibeet extension, for the server. It accepts no master or secret key.")
describe_package(keys postgresql-${pg_major}-ibeet-keys "postgresql-${pg_major}-ibeet (= ${PROJECT_VERSION})"
  "The ibeet_keys extension, which makes keys and decrypts. For trusted machines only.")
if(IBEET_CLIENT)
  describe_package(client ibeet "" "The ibeet command, and the manual.")
  set(CPACK_DEBIAN_CLIENT_PACKAGE_SUGGESTS "postgresql-client, bash-completion")
  # The CMake package wants the very release of libpqxx that the library was compiled with.
  set(same_pqxx "libpqxx-dev (>= ${IBEET_PQXX_VERSION}), libpqxx-dev (<< ${IBEET_PQXX_VERSION}.1)")
  set(for_plans "libtomlplusplus-dev, libicu-dev, libcsv-dev, zlib1g-dev, libpg-query-dev")
  describe_package(dev libibeet-dev "libssl-dev, libgmp-dev, ${same_pqxx}, libpq-dev, ${for_plans}, pkg-config"
    "Libraries and headers, for applications in C and C++.")
  install(FILES README.md CHANGELOG.md TYPE DOC COMPONENT client)
  install(DIRECTORY docs TYPE DOC COMPONENT client)
endif()

include(CPack)
