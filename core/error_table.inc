// Every status code, once. The includer defines the two macros:
//   VISA(symbol, code, description, advice)
//   OTHER(family, symbol, code, nearest VISA error, description, advice)
// Where two rows share a code, a look-up finds the first.

// VISA completion codes and warnings
VISA(VI_SUCCESS, 0x00000000,
  "The operation succeeded.", "Nothing needs doing.")
VISA(VI_SUCCESS_EVENT_EN, 0x3FFF0002,
  "The event was enabled already.", "Nothing needs doing.")
VISA(VI_SUCCESS_EVENT_DIS, 0x3FFF0003,
  "The event was disabled already.", "Nothing needs doing.")
VISA(VI_SUCCESS_QUEUE_EMPTY, 0x3FFF0004,
  "There were no events to discard.", "Nothing needs doing.")
VISA(VI_SUCCESS_TERM_CHAR, 0x3FFF0005,
  "The read stopped at the termination character.", "If the data is binary, read it as a block.")
VISA(VI_SUCCESS_MAX_CNT, 0x3FFF0006,
  "The read stopped at the requested count.", "More of the reply may be waiting: read again.")
VISA(VI_WARN_QUEUE_OVERFLOW, 0x3FFF000C,
  "The event is valid, but a full queue dropped others.", "Take events sooner, or lengthen the queue.")
VISA(VI_WARN_CONFIG_NLOADED, 0x3FFF0077,
  "The VISA library is using its default configuration.", "Check the library's settings files.")
VISA(VI_SUCCESS_DEV_NPRESENT, 0x3FFF007D,
  "The session is open, but no device answers there.", "Check the power, the cable and the address.")
VISA(VI_SUCCESS_TRIG_MAPPED, 0x3FFF007E,
  "The trigger lines were mapped already.", "Nothing needs doing.")
VISA(VI_SUCCESS_QUEUE_NEMPTY, 0x3FFF0080,
  "An event arrived, and more are queued.", "Wait again to take the next one.")
VISA(VI_WARN_NULL_OBJECT, 0x3FFF0082,
  "A null reference was given, and was ignored.", "Check that the open call succeeded.")
VISA(VI_WARN_NSUP_ATTR_STATE, 0x3FFF0084,
  "The attribute's value is legal, but not offered here.", "Read it back to see what is in force.")
VISA(VI_WARN_UNKNOWN_STATUS, 0x3FFF0085,
  "The VISA library has no text for that status.", "Look the code up in its maker's manual.")
VISA(VI_WARN_NSUP_BUF, 0x3FFF0088,
  "The library has no such I/O buffer.", "Leave that buffer at its default size.")
VISA(VI_SUCCESS_NCHAIN, 0x3FFF0098,
  "The event was handled, and no other handler will run.", "Nothing needs doing.")
VISA(VI_SUCCESS_NESTED_SHARED, 0x3FFF0099,
  "The session now holds the shared lock more than once.", "Unlock once for each lock.")
VISA(VI_SUCCESS_NESTED_EXCLUSIVE, 0x3FFF009A,
  "The session now holds the exclusive lock more than once.", "Unlock once for each lock.")
VISA(VI_SUCCESS_SYNC, 0x3FFF009B,
  "The asynchronous operation finished at once.", "Nothing needs doing.")
VISA(VI_WARN_EXT_FUNC_NIMPL, 0x3FFF00A9,
  "The call succeeded, but a lower driver lacks an extension.", "Update the interface's driver.")

// VISA errors
VISA(VI_ERROR_SYSTEM_ERROR, 0xBFFF0000,
  "The system failed in a way that has no code of its own.", "See the error's message and its cause.")
VISA(VI_ERROR_INV_OBJECT, 0xBFFF000E,
  "The session or object is closed, or never existed.", "Open it again, and use it within its scope.")
VISA(VI_ERROR_RSRC_LOCKED, 0xBFFF000F,
  "Another session holds a lock on the resource.", "Wait for it to unlock, or share its key.")
VISA(VI_ERROR_INV_EXPR, 0xBFFF0010,
  "The search expression is malformed.", "Use VISA's grammar, in which ?* matches anything.")
VISA(VI_ERROR_RSRC_NFOUND, 0xBFFF0011,
  "Nothing was found under that resource name.", "Check the power, the cable, the address and the port.")
VISA(VI_ERROR_INV_RSRC_NAME, 0xBFFF0012,
  "The resource name is malformed.", "Write it like GPIB0::22::INSTR or TCPIP::host::5025::SOCKET.")
VISA(VI_ERROR_INV_ACC_MODE, 0xBFFF0013,
  "The access mode is not a valid one.", "Open with no lock or with an exclusive lock.")
VISA(VI_ERROR_TMO, 0xBFFF0015,
  "The operation did not finish in time.", "Check the command and the termination, or allow more time.")
VISA(VI_ERROR_CLOSING_FAILED, 0xBFFF0016,
  "The session could not be released cleanly.", "If the resource stays busy, restart the program.")
VISA(VI_ERROR_INV_DEGREE, 0xBFFF001B,
  "The degree is not a valid one.", "Pass a null degree.")
VISA(VI_ERROR_INV_JOB_ID, 0xBFFF001C,
  "No running job has that identifier.", "The job may have finished already.")
VISA(VI_ERROR_NSUP_ATTR, 0xBFFF001D,
  "This resource has no such attribute.", "Check which resource classes the attribute belongs to.")
VISA(VI_ERROR_NSUP_ATTR_STATE, 0xBFFF001E,
  "The attribute cannot take that value here.", "Choose a value that the resource supports.")
VISA(VI_ERROR_ATTR_READONLY, 0xBFFF001F,
  "The attribute cannot be set.", "Some attributes freeze once events are enabled: set those first.")
VISA(VI_ERROR_INV_LOCK_TYPE, 0xBFFF0020,
  "The resource has no such kind of lock.", "Ask for an exclusive or a shared lock.")
VISA(VI_ERROR_INV_ACCESS_KEY, 0xBFFF0021,
  "The key does not fit the shared lock.", "Use the key that the first holder was given.")
VISA(VI_ERROR_INV_EVENT, 0xBFFF0026,
  "The resource has no such event.", "Check which events its interface can deliver.")
VISA(VI_ERROR_INV_MECH, 0xBFFF0027,
  "The event mechanism is not a valid one.", "Use the queue.")
VISA(VI_ERROR_HNDLR_NINSTALLED, 0xBFFF0028,
  "The event has no handler.", "Install one before enabling the event, or use the queue.")
VISA(VI_ERROR_INV_HNDLR_REF, 0xBFFF0029,
  "That handler is not one that was installed.", "Pass the reference that was used to install it.")
VISA(VI_ERROR_INV_CONTEXT, 0xBFFF002A,
  "The event's context is no longer valid.", "Read an event's data before closing the event.")
VISA(VI_ERROR_QUEUE_OVERFLOW, 0xBFFF002D,
  "The event queue was full, and events were lost.", "Take events sooner, or lengthen the queue.")
VISA(VI_ERROR_NENABLED, 0xBFFF002F,
  "The session is not enabled for that event.", "Enable the event before waiting for it.")
VISA(VI_ERROR_ABORT, 0xBFFF0030,
  "The operation was cancelled.", "The instrument may have acted on it: check before repeating it.")
VISA(VI_ERROR_RAW_WR_PROT_VIOL, 0xBFFF0034,
  "A write broke the low-level transfer protocol.", "Clear the device before going on.")
VISA(VI_ERROR_RAW_RD_PROT_VIOL, 0xBFFF0035,
  "A read broke the low-level transfer protocol.", "Clear the device before going on.")
VISA(VI_ERROR_OUTP_PROT_VIOL, 0xBFFF0036,
  "The device reported a protocol fault in its output.", "Clear it, and read only after a query.")
VISA(VI_ERROR_INP_PROT_VIOL, 0xBFFF0037,
  "The device reported a protocol fault in its input.", "Clear it, and read each reply before writing.")
VISA(VI_ERROR_BERR, 0xBFFF0038,
  "The access ended in a bus error.", "Check that a module answers at that space, offset and width.")
VISA(VI_ERROR_IN_PROGRESS, 0xBFFF0039,
  "An earlier operation is still running.", "Wait for it to finish, or cancel it.")
VISA(VI_ERROR_INV_SETUP, 0xBFFF003A,
  "The settings do not allow the operation to start.", "Look for settings that contradict each other.")
VISA(VI_ERROR_QUEUE_ERROR, 0xBFFF003B,
  "The operation could not be queued.", "Let some pending operations finish first.")
VISA(VI_ERROR_ALLOC, 0xBFFF003C,
  "There is not enough memory, or a limit was reached.", "Ask for less, free something, or raise the limit.")
VISA(VI_ERROR_INV_MASK, 0xBFFF003D,
  "The buffer mask is not a valid one.", "Name each buffer at most once.")
VISA(VI_ERROR_IO, 0xBFFF003E,
  "The transfer failed.", "Check the cable and the instrument, then clear the session.")
VISA(VI_ERROR_INV_FMT, 0xBFFF003F,
  "The format is malformed.", "Compare the format with the data.")
VISA(VI_ERROR_NSUP_FMT, 0xBFFF0041,
  "The format is not supported.", "Choose another format.")
VISA(VI_ERROR_LINE_IN_USE, 0xBFFF0042,
  "The trigger line is taken.", "Release it, or choose another line.")
VISA(VI_ERROR_NSUP_MODE, 0xBFFF0046,
  "The resource does not offer that mode.", "Choose another mode.")
VISA(VI_ERROR_SRQ_NOCCURRED, 0xBFFF004A,
  "The device has not requested service.", "Check its service request enable mask (*SRE).")
VISA(VI_ERROR_INV_SPACE, 0xBFFF004E,
  "The address space is not a valid one here.", "Use A16, or the space in which the module has memory.")
VISA(VI_ERROR_INV_OFFSET, 0xBFFF0051,
  "The offset is not a valid one.", "Keep it within the module's memory in that space.")
VISA(VI_ERROR_INV_WIDTH, 0xBFFF0052,
  "The access width is not a valid one.", "Use 8, 16 or 32 bits.")
VISA(VI_ERROR_NSUP_OFFSET, 0xBFFF0054,
  "The hardware cannot reach that offset.", "Check the module's memory size and the controller's windows.")
VISA(VI_ERROR_NSUP_VAR_WIDTH, 0xBFFF0055,
  "Source and destination cannot differ in width.", "Use one width for both.")
VISA(VI_ERROR_WINDOW_NMAPPED, 0xBFFF0057,
  "The session has no mapped window.", "Map one before a peek, a poke or an unmap.")
VISA(VI_ERROR_RESP_PENDING, 0xBFFF0059,
  "An earlier query's reply has not been read.", "Read it, or clear the session.")
VISA(VI_ERROR_NLISTENERS, 0xBFFF005F,
  "No device is listening on the bus.", "Check the GPIB address, the cable and the power.")
VISA(VI_ERROR_NCIC, 0xBFFF0060,
  "The interface is not the controller in charge.", "Send interface clear, or have control passed back.")
VISA(VI_ERROR_NSYS_CNTLR, 0xBFFF0061,
  "The interface is not the system controller.", "Make it the system controller in its settings.")
VISA(VI_ERROR_NSUP_OPER, 0xBFFF0067,
  "This kind of session lacks that operation.", "Use an interface that has it.")
VISA(VI_ERROR_INTR_PENDING, 0xBFFF0068,
  "An earlier interrupt has not been acknowledged.", "Wait until its handler has taken it.")
VISA(VI_ERROR_ASRL_PARITY, 0xBFFF006A,
  "A byte arrived with the wrong parity.", "Match the instrument's parity, data bits and speed.")
VISA(VI_ERROR_ASRL_FRAMING, 0xBFFF006B,
  "A byte arrived without its stop bit.", "Match the instrument's speed, data bits and stop bits.")
VISA(VI_ERROR_ASRL_OVERRUN, 0xBFFF006C,
  "Bytes arrived faster than they were taken.", "Turn on flow control, or lower the speed.")
VISA(VI_ERROR_TRIG_NMAPPED, 0xBFFF006E,
  "Those trigger lines are not mapped to each other.", "Unmap only what was mapped.")
VISA(VI_ERROR_NSUP_ALIGN_OFFSET, 0xBFFF0070,
  "The offset is not aligned to the access width.", "Use a multiple of the width in bytes.")
VISA(VI_ERROR_USER_BUF, 0xBFFF0071,
  "The buffer cannot be used.", "Pass one that is large enough for the count.")
VISA(VI_ERROR_RSRC_BUSY, 0xBFFF0072,
  "The resource exists, but something else is using it.", "Close the other program or session.")
VISA(VI_ERROR_NSUP_WIDTH, 0xBFFF0076,
  "The hardware does not offer that access width.", "Try another width.")
VISA(VI_ERROR_INV_PARAMETER, 0xBFFF0078,
  "An argument is not valid.", "Check its type and its range.")
VISA(VI_ERROR_INV_PROT, 0xBFFF0079,
  "The protocol is not a valid one here.", "Choose one that this interface has.")
VISA(VI_ERROR_INV_SIZE, 0xBFFF007B,
  "The size is not a valid one.", "Keep the window within the module's memory.")
VISA(VI_ERROR_WINDOW_MAPPED, 0xBFFF0080,
  "The session has a mapped window already.", "Unmap it first, or open a second session.")
VISA(VI_ERROR_NIMPL_OPER, 0xBFFF0081,
  "The operation is not implemented.", "Try another back end.")
VISA(VI_ERROR_INV_LENGTH, 0xBFFF0083,
  "The length is not a valid one.", "Keep the whole transfer within the module's memory.")
VISA(VI_ERROR_INV_MODE, 0xBFFF0091,
  "The mode is not a valid one.", "Choose one of the operation's modes.")
VISA(VI_ERROR_SESN_NLOCKED, 0xBFFF009C,
  "The session holds no lock.", "Unlock once for each lock, and no more.")
VISA(VI_ERROR_MEM_NSHARED, 0xBFFF009D,
  "The device shares no memory.", "Allocate on a device that does.")
VISA(VI_ERROR_LIBRARY_NFOUND, 0xBFFF009E,
  "A library that is needed could not be loaded.", "Install it, built for this program's architecture.")
VISA(VI_ERROR_NSUP_INTR, 0xBFFF009F,
  "The interface cannot raise that interrupt.", "Choose another level or status value.")
VISA(VI_ERROR_INV_LINE, 0xBFFF00A0,
  "The line is not a valid one.", "Name a line that the interface has.")
VISA(VI_ERROR_FILE_ACCESS, 0xBFFF00A1,
  "The file could not be opened.", "Check its path and its permissions.")
VISA(VI_ERROR_FILE_IO, 0xBFFF00A2,
  "Reading or writing the file failed.", "Check the disk and its free space.")
VISA(VI_ERROR_NSUP_LINE, 0xBFFF00A3,
  "The interface does not offer that line.", "Choose another line.")
VISA(VI_ERROR_NSUP_MECH, 0xBFFF00A4,
  "That event cannot be delivered that way.", "Choose another mechanism.")
VISA(VI_ERROR_INTF_NUM_NCONFIG, 0xBFFF00A5,
  "No interface is set up under that number.", "Check the board number in the resource name.")
VISA(VI_ERROR_CONN_LOST, 0xBFFF00A6,
  "The connection to the instrument is gone.", "Check the cable and the power, then open it again.")
VISA(VI_ERROR_MACHINE_NAVAIL, 0xBFFF00A7,
  "The remote computer does not accept connections.", "Check that its VISA server is running.")
VISA(VI_ERROR_NPERMISSION, 0xBFFF00A8,
  "Access was denied.", "Check the device's permissions and the runtime's --allow flags.")

// Instrument drivers
OTHER(DRIVER, INSTR_ERROR_SYNTAX, -1200, VI_ERROR_INV_RSRC_NAME,
  "The instrument's descriptor is malformed.", "Check the resource name.")
OTHER(DRIVER, INSTR_ERROR_FIND, -1201, VI_ERROR_RSRC_NFOUND,
  "The search for instruments failed.", "Check that the interface is installed.")
OTHER(DRIVER, INSTR_ERROR_INITIALIZE, -1202, VI_ERROR_RSRC_NFOUND,
  "The interface or instrument could not be set up.", "Check the power and the address.")
OTHER(DRIVER, INSTR_ERROR_HANDLE, -1205, VI_ERROR_INV_OBJECT,
  "The instrument's handle is not valid.", "Initialize the instrument first.")
OTHER(DRIVER, INSTR_ERROR_OUT_OF_RANGE, -1210, VI_ERROR_INV_PARAMETER,
  "A value is outside what the instrument allows.", "Choose one within the setting's range.")
OTHER(DRIVER, INSTR_ERROR_CLOSE, -1215, VI_ERROR_CLOSING_FAILED,
  "The instrument could not be closed.", "Check whether it was closed already.")
OTHER(DRIVER, INSTR_ERROR_GET_ATTRIBUTE, -1218, VI_ERROR_NSUP_ATTR,
  "An attribute could not be read.", "Check that the interface has it.")
OTHER(DRIVER, INSTR_ERROR_SET_ATTRIBUTE, -1219, VI_ERROR_NSUP_ATTR_STATE,
  "An attribute could not be set.", "Check the value, and that it is writable.")
OTHER(DRIVER, INSTR_ERROR_ID_QUERY, -1223, VI_ERROR_RSRC_NFOUND,
  "The instrument is not one that the driver knows.", "Check the address, or skip the identity check.")
OTHER(DRIVER, INSTR_ERROR_CLEAR, -1224, VI_ERROR_IO,
  "The instrument could not be cleared.", "Check the connection.")
OTHER(DRIVER, INSTR_ERROR_TRIGGER, -1225, VI_ERROR_IO,
  "The instrument could not be triggered.", "Check that its interface carries triggers.")
OTHER(DRIVER, INSTR_ERROR_POLL, -1226, VI_ERROR_IO,
  "The status byte could not be read.", "Check that the instrument answers serial polls.")
OTHER(DRIVER, INSTR_ERROR_WRITE, -1230, VI_ERROR_IO,
  "Writing to the instrument failed.", "Check the connection and the address.")
OTHER(DRIVER, INSTR_ERROR_READ, -1231, VI_ERROR_IO,
  "Reading from the instrument failed.", "Check the connection, and that a query was sent.")
OTHER(DRIVER, INSTR_ERROR_BAD_RESPONSE, -1236, VI_ERROR_IO,
  "The reply does not have the expected form.", "Check the query and the instrument's data format.")
OTHER(DRIVER, INSTR_ERROR_TIMEOUT, -1240, VI_ERROR_TMO,
  "The instrument did not answer in time.", "Check the command, or allow more time.")
OTHER(DRIVER, INSTR_ERROR_MAP, -1250, VI_ERROR_INV_OFFSET,
  "The VXI address could not be mapped.", "Check the space, the offset and the size.")
OTHER(DRIVER, INSTR_ERROR_UNMAP, -1251, VI_ERROR_WINDOW_NMAPPED,
  "The VXI address could not be unmapped.", "Unmap only what was mapped.")
OTHER(DRIVER, INSTR_ERROR_ACCESS, -1252, VI_ERROR_BERR,
  "The VXI address could not be accessed.", "Check that a module answers there.")
OTHER(DRIVER, INSTR_ERROR_UNSUPPORTED, -1260, VI_ERROR_NSUP_OPER,
  "The controller lacks that function.", "Use a controller that has it.")
OTHER(DRIVER, INSTR_ERROR_DEVICE, -1300, VI_ERROR_IO,
  "The instrument itself reported an error.", "Look its message up in the instrument's manual.")
OTHER(DRIVER, INSTR_ERROR_DRIVER_DEFINED, -1301, VI_ERROR_IO,
  "A driver's own error, from -1301 to -1399.", "See that driver's documentation.")

// GPIB
OTHER(GPIB, EDVR, 0, VI_ERROR_SYSTEM_ERROR,
  "The GPIB driver could not be reached.", "Check that it is installed, and the board is configured.")
OTHER(GPIB, ECIC, 1, VI_ERROR_NCIC,
  "The board must be controller in charge for this.", "Send interface clear, or have control passed back.")
OTHER(GPIB, ENOL, 2, VI_ERROR_NLISTENERS,
  "No device listened to the write.", "Check the GPIB address, the cable and the power.")
OTHER(GPIB, EADR, 3, VI_ERROR_INV_SETUP,
  "The board is not addressed for this transfer.", "Address it as talker or listener first.")
OTHER(GPIB, EARG, 4, VI_ERROR_INV_PARAMETER,
  "An argument of the GPIB call is not valid.", "Check the addresses, counts and modes.")
OTHER(GPIB, ESAC, 5, VI_ERROR_NSYS_CNTLR,
  "The board must be system controller for this.", "Make it the system controller in its settings.")
OTHER(GPIB, EABO, 6, VI_ERROR_TMO,
  "The transfer was cut short, usually by its time-out.", "Check that the device has something to say.")
OTHER(GPIB, ENEB, 7, VI_ERROR_INTF_NUM_NCONFIG,
  "There is no such GPIB board.", "Check the board's number and its configuration.")
OTHER(GPIB, EDMA, 8, VI_ERROR_IO,
  "The board's DMA transfer failed.", "Turn DMA off.")
OTHER(GPIB, EBTO, 9, VI_ERROR_IO,
  "The board's DMA timed out on the computer's bus.", "Turn DMA off.")
OTHER(GPIB, ECAP, 11, VI_ERROR_NSUP_OPER,
  "The board or adapter cannot do this.", "Use one that can, or check its configuration.")
OTHER(GPIB, EFSO, 12, VI_ERROR_FILE_IO,
  "A file operation failed.", "Check the path, the permissions and the free space.")
OTHER(GPIB, EOWN, 13, VI_ERROR_RSRC_LOCKED,
  "Another user has taken the shared board for itself.", "Wait until it is released.")
OTHER(GPIB, EBUS, 14, VI_ERROR_BERR,
  "Command bytes could not be sent on the bus.", "Check that at least one device is connected and on.")
OTHER(GPIB, ESTB, 15, VI_ERROR_QUEUE_OVERFLOW,
  "Status bytes from serial polls were lost.", "Read the status byte more often.")
OTHER(GPIB, ESRQ, 16, VI_ERROR_IO,
  "The SRQ line stays asserted.", "Poll every device on the bus, and check the cables.")
OTHER(GPIB, ECMD, 17, VI_ERROR_INV_PARAMETER,
  "The GPIB command is not a known one.", "Check its spelling.")
OTHER(GPIB, EBNP, 19, VI_ERROR_INTF_NUM_NCONFIG,
  "The GPIB board is missing.", "Check that it is plugged in.")
OTHER(GPIB, ETAB, 20, VI_ERROR_RSRC_NFOUND,
  "A list had no fitting device, or no more room.", "Check the address list and the limit.")
OTHER(GPIB, ELCK, 21, VI_ERROR_RSRC_LOCKED,
  "Another program has locked the GPIB board.", "Wait for that program, or close it.")
OTHER(GPIB, EHDL, 23, VI_ERROR_CONN_LOST,
  "The GPIB library no longer knows the board.", "Check that it is plugged in. The next call opens it again.")
OTHER(GPIB, EPWR, 28, VI_ERROR_CONN_LOST,
  "The GPIB board lost power, as in standby.", "Keep the computer awake. The next call opens the board again.")
OTHER(GPIB, NADDR, 30, VI_ERROR_INV_RSRC_NAME,
  "No GPIB address was given.", "Give the device's address.")
OTHER(GPIB, NSTRG, 31, VI_ERROR_INV_PARAMETER,
  "The write was given no data.", "Give the text to send.")
OTHER(GPIB, NCNT, 32, VI_ERROR_INV_LENGTH,
  "The read was given no count.", "Give the number of bytes to read.")

// Serial ports
OTHER(SERIAL, EPAR, 61, VI_ERROR_ASRL_PARITY,
  "A byte arrived with the wrong parity.", "Match the instrument's parity, data bits and speed.")
OTHER(SERIAL, EORN, 62, VI_ERROR_ASRL_OVERRUN,
  "A byte arrived before the port had taken the last.", "Turn on flow control, or lower the speed.")
OTHER(SERIAL, EOFL, 63, VI_ERROR_ASRL_OVERRUN,
  "The port's receive buffer filled up.", "Read sooner, enlarge the buffer, or use flow control.")
OTHER(SERIAL, EFRM, 64, VI_ERROR_ASRL_FRAMING,
  "A byte arrived without its stop bit.", "Match the instrument's speed, data bits and stop bits.")
OTHER(SERIAL, SPTMO, 65, VI_ERROR_TMO,
  "The bytes did not reach the serial port in time.", "Check the cable, the speed and the termination.")
