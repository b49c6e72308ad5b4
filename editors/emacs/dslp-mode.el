;;; dslp-mode.el --- Scripts of the dslp proof assistant  -*- lexical-binding: t -*-

;; Version: 0.1.0
;; Package-Requires: ((emacs "28.1") (eglot "1.9"))
;; SPDX-License-Identifier: MIT

;;; Commentary:

;; A major mode that checks a script with `dslp lsp', through eglot.
;; `dslp-goals-mode' shows the goals at point in a window at the side.

;;; Code:

(require 'eglot)
(require 'jsonrpc)

(defgroup dslp nil
  "Scripts of the dslp proof assistant."
  :group 'languages)

(defcustom dslp-command '("dslp" "lsp")
  "The command that starts the language server."
  :type '(repeat string))

(defconst dslp--goals-buffer "*dslp goals*")

(defconst dslp--font-lock-keywords
  `((,(concat "^\\s-*"
              (regexp-opt '("theorem" "refute" "pred" "import" "data" "fun" "program"
                            "proc" "record" "tactic")
                          t)
              "\\s-+\\(\\(?:\\sw\\|\\s_\\)*\\)")
     (1 font-lock-keyword-face)
     (2 font-lock-function-name-face))
    (,(regexp-opt '("proof" "qed" "by" "with" "match" "end" "forall" "exists" "not" "and" "or"
                    "if" "then" "else" "fi" "while" "do" "od" "invariant" "decreases"
                    "returns" "total" "assert" "assume" "skip" "dispose" "cons" "new"
                    "alloc" "using")
                  'symbols)
     . font-lock-keyword-face)
    (,(regexp-opt '("true" "false" "emp" "nil" "bot") 'symbols) . font-lock-constant-face)
    ("\\_<sorry\\_>" . font-lock-warning-face)))

(defvar dslp-mode-syntax-table
  (let ((table (make-syntax-table)))
    (dolist (operator (string-to-list "+-=<>|&%\\"))
      (modify-syntax-entry operator "." table))
    (modify-syntax-entry ?/ ". 124b" table)
    (modify-syntax-entry ?* ". 23" table)
    (modify-syntax-entry ?\n "> b" table)
    (modify-syntax-entry ?' "_" table)
    table))

(defvar dslp-mode-map
  (let ((map (make-sparse-keymap)))
    (define-key map (kbd "C-c C-l") #'dslp-goals-mode)
    (define-key map (kbd "C-c C-a") #'eglot-code-actions)
    map))

;;;###autoload
(define-derived-mode dslp-mode prog-mode "dslp"
  "Major mode for scripts of the dslp proof assistant."
  (setq-local comment-start "// "
              indent-tabs-mode nil
              font-lock-defaults '(dslp--font-lock-keywords)
              ;; The server is quick, and drops the work that an edit outdates.
              eglot-send-changes-idle-time 0.05)
  (when buffer-file-name
    (eglot-ensure)))

;;;###autoload
(add-to-list 'auto-mode-alist '("\\.dslp\\'" . dslp-mode))

(defclass dslp-server (eglot-lsp-server) ()
  :documentation "The language server of dslp.")

(add-to-list 'eglot-server-programs
             `(dslp-mode . ,(lambda (&rest _) (cons 'dslp-server dslp-command))))

(cl-defmethod eglot-handle-notification
  ((_server dslp-server) (_method (eql dslp/progress)) &rest _)
  "Show the goals again, since the check has moved on."
  (with-current-buffer (window-buffer)
    (dslp--refresh-goals)))

(defvar dslp--asked 0
  "Counts the requests, so that a late answer does not replace a newer one.")

(defun dslp--show-goals (text)
  "Put TEXT in the buffer of goals."
  (with-current-buffer (get-buffer-create dslp--goals-buffer)
    (let ((inhibit-read-only t))
      (erase-buffer)
      (insert text)
      (goto-char (point-min)))))

(defun dslp--refresh-goals ()
  "Ask for the goals at point, if they are being shown."
  (when-let* ((window (get-buffer-window dslp--goals-buffer))
              (server (and (derived-mode-p 'dslp-mode) (eglot-current-server)))
              (number (setq dslp--asked (1+ dslp--asked))))
    (jsonrpc-async-request
     server :dslp/goals
     (append (eglot--TextDocumentPositionParams) (list :width (1- (window-body-width window))))
     ;; This makes eglot send its pending edits first.
     :deferred :dslp/goals
     :success-fn
     (lambda (goals)
       (when (= number dslp--asked)
         (dslp--show-goals
          (if goals
              (concat (plist-get goals :theorem) "\n\n" (plist-get goals :text))
            "No proof here."))
         (when (eq (plist-get goals :pending) t)
           (run-with-timer 0.1 nil #'dslp--refresh-goals)))))))

(define-minor-mode dslp-goals-mode
  "Show the goals at point, in a window at the side."
  :global t
  (cond
   (dslp-goals-mode
    (with-current-buffer (get-buffer-create dslp--goals-buffer)
      (dslp-mode)
      (setq buffer-read-only t))
    (display-buffer-in-side-window (get-buffer dslp--goals-buffer)
                                   '((side . right) (window-width . 0.4)))
    (add-hook 'post-command-hook #'dslp--refresh-goals))
   (t
    (remove-hook 'post-command-hook #'dslp--refresh-goals)
    (when (get-buffer dslp--goals-buffer)
      (kill-buffer dslp--goals-buffer)))))

(provide 'dslp-mode)
;;; dslp-mode.el ends here
