# SPDX-License-Identifier: GPL-3.0-or-later
# Stops the two pip installs that would succeed and then fail on import.

if(SKBUILD_STATE STREQUAL "editable")
  message(FATAL_ERROR "pip install -e would hide the gnuradio package. "
                      "Use scripts/run, which runs from the sources.")
endif()

# -E ignores pip's build isolation, so this sees what the installed package will see.
execute_process(COMMAND ${Python_EXECUTABLE} -E -c "from gnuradio import gr"
                RESULT_VARIABLE import_failed OUTPUT_QUIET ERROR_QUIET)
if(import_failed)
  message(FATAL_ERROR "GNU Radio does not import in ${Python_EXECUTABLE}. On Debian, make the "
                      "environment with: /usr/bin/python3 -m venv --system-site-packages DIR")
endif()
